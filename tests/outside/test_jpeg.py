"""JPEG decoding gives libjpeg-turbo's pixels, with SIMD or without, and a build says which it has."""

import io
import platform
import subprocess

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image

COPY = ["--scale", 1, "--filter", "nearest", "--format", "npy"]
# From less than a block to more than a vector of them, with every kind of ragged edge.
SIZES = [(1, 1), (3, 5), (5, 2), (16, 16), (17, 33), (131, 70)]
CODINGS = [
    "-baseline",
    "-progressive",
    "-arithmetic",
    "-arithmetic -progressive",
    "-restart 1B",
    "-rgb",
    "-grayscale",
    "-quality 100",
    "-quality 3",
]
SAMPLINGS = ["1x1", "2x1", "1x2", "2x2", "4x1", "3x2", "2x2,2x1,1x1", "1x1,2x2,2x2"]


def cjpeg(pixels, options):
    source = io.BytesIO()
    Image.fromarray(pixels).save(source, "PPM")
    command = ["cjpeg", *options.split()]
    return subprocess.check_output(command, input=source.getvalue())


def decoded_both_ways(texwarp, files):
    """Gives each file's name, our pixels and Pillow's."""
    (texwarp.folder / "in").mkdir()
    for name, file in files.items():
        (texwarp.folder / f"in/{name}.jpg").write_bytes(file)
    texwarp.run("resize", "in", "-o", "out", *COPY)
    for name, file in files.items():
        ours = np.load(texwarp.folder / f"out/{name}.npy")
        theirs = Image.open(io.BytesIO(file))
        theirs = np.asarray(theirs.convert("RGB") if theirs.mode == "CMYK" else theirs)
        yield name, ours.reshape(theirs.shape), theirs


@pytest.mark.parametrize("coding", CODINGS)
def test_a_full_decode_has_pillows_pixels(texwarp, noise, coding):
    files = {
        f"{sampling} {width}x{height}": cjpeg(
            noise(height, width, 3), f"{coding} -sample {sampling}"
        )
        for sampling in SAMPLINGS
        for width, height in SIZES
    }
    for name, ours, theirs in decoded_both_ways(texwarp, files):
        assert_array_equal(ours, theirs, name)


@pytest.mark.parametrize("transform", [0, 2], ids=["cmyk", "ycck"])
def test_inks_without_a_profile_have_pillows_pixels(texwarp, noise, transform):
    files = {}
    for subsampling in range(3):
        for width, height in SIZES:
            saved = io.BytesIO()
            inks = Image.frombytes("CMYK", (width, height), noise(height, width, 4))
            inks.save(saved, "JPEG", subsampling=subsampling)
            # The last byte of Adobe's segment says how the planes are to be read.
            file = bytearray(saved.getvalue())
            file[file.index(b"Adobe") + 11] = transform
            files[f"{subsampling} {width}x{height}"] = file
    for name, ours, theirs in decoded_both_ways(texwarp, files):
        assert_array_equal(ours, theirs, name)


@pytest.mark.skipif(platform.machine() != "x86_64", reason="only x86 needs nasm")
def test_devices_warns_if_and_only_if_the_decoder_lacks_simd(texwarp):
    has_simd = b"jsimd_idct_islow_avx2" in texwarp.program.read_bytes()
    listing = subprocess.check_output([texwarp.program, "devices"], text=True)
    assert ("Install nasm" in listing) != has_simd

"""A sound file that is not read is refused for its feature, with advice that works."""

import re
import shlex
import shutil
import struct
import subprocess
import sys

import imagecodecs
import numpy as np
import OpenEXR
import pytest
from containers import PIXELS, X, exr, hdr, patched, png, saved, tiff
from PIL import Image

TWELVE_BITS = (PIXELS / 255 * 4095).round().astype("u2")


def by_imagemagick(name):
    command = ["convert", "png:-", "-depth", "8", f"{name}:-"]
    return subprocess.check_output(command, input=saved("PNG"))


def subsampled_tiff():
    """Each two pixels are their lumas, and then one pair of chromas."""
    planes = np.asarray(Image.fromarray(PIXELS).convert("YCbCr")).reshape(-1, 6)
    chromas = planes[:, 1:3] // 2 + planes[:, 4:] // 2
    packed = np.c_[planes[:, ::3], chromas].ravel()
    padded = np.resize(packed, PIXELS.shape)
    file = tiff(pixels=padded, photometric="ycbcr", subsampling=(1, 1))
    entry = struct.pack("<2HI", 530, 3, 2)
    return patched(file, entry, entry + b"\2")


def deep_exr():
    def deep(value):
        samples = np.empty((4, 4), object)
        for at in np.ndindex(4, 4):
            samples[at] = np.float32([value])
        return samples

    channels = {name: deep(1) for name in "RGBAZ"}
    return exr(
        channels, type=OpenEXR.deepscanline, compression=OpenEXR.ZIPS_COMPRESSION
    )


# A file's extension, what makes it, and the picture that it holds.
# fmt: off
FEATURES = {
    "a JPEG of 12 bits": ("jpg", lambda: imagecodecs.jpeg8_encode(TWELVE_BITS, 100, bitspersample=12, subsampling="444"), PIXELS),
    "a lossless JPEG": ("jpg", lambda: imagecodecs.jpeg8_encode(PIXELS, lossless=True), PIXELS),
    "JPEG-LS": ("jpg", lambda: imagecodecs.jpegls_encode(PIXELS), PIXELS),
    "JPEG 2000": ("jp2", lambda: saved("JPEG2000"), PIXELS),
    "JPEG XR": ("jxr", lambda: imagecodecs.jpegxr_encode(PIXELS), PIXELS),
    "QOI": ("qoi", lambda: imagecodecs.qoi_encode(PIXELS), PIXELS),
    "DPX": ("dpx", lambda: by_imagemagick("dpx"), PIXELS),
    "SGI": ("sgi", lambda: saved("SGI"), PIXELS),
    "ICO": ("ico", lambda: by_imagemagick("ico"), PIXELS),
    "PCX": ("pcx", lambda: saved("PCX"), PIXELS),
    "compressed by LZMA": ("tif", lambda: tiff(compression="lzma"), PIXELS),
    "compressed by LERC": ("tif", lambda: tiff(compression="lerc"), PIXELS),
    "compressed by JPEG 2000": ("tif", lambda: tiff(compression="jpeg2000"), PIXELS),
    "compressed by JPEG XL": ("tif", lambda: tiff(compression="jpegxl"), PIXELS),
    "compressed by scheme 34933": ("tif", lambda: tiff(compression="png"), PIXELS),
    "complex numbers": ("tif", lambda: tiff(pixels=X.astype("c8")), X),
    "predictor 34894": ("tif", lambda: tiff(pixels=X.astype("f4"), compression="zlib", predictor=34894), X),
    "subsampled YCbCr": ("tif", subsampled_tiff, PIXELS),
    "a deep EXR": ("exr", deep_exr, np.ones((4, 4, 3))),
}
# fmt: on


def can_run(program):
    if program != "djpeg":
        return shutil.which(program)
    done = subprocess.run([program, "-version"], capture_output=True, check=False)
    return b"version 3" in done.stderr


@pytest.mark.parametrize("feature", FEATURES)
def test_the_advice_gives_a_file_that_is_read(texwarp, feature):
    extension, make, picture = FEATURES[feature]
    (texwarp.folder / f"in.{extension}").write_bytes(make())
    words = ["-o", "out.npy", "--scale", 1]
    said = texwarp.run("resize", f"in.{extension}", *words, status=1)
    assert feature in said and "damaged" not in said

    advice = re.search("`(.*?)`", said)[1].replace("IN", f"in.{extension}")
    program, *rest = shlex.split(advice)
    if not can_run(program):
        pytest.skip(f"the advice needs {program}")
    command = [sys.executable if program == "python3" else program, *rest]
    subprocess.run(command, cwd=texwarp.folder, check=True)
    ours = np.atleast_3d(texwarp.decode(re.search(r"OUT\.\w+", advice)[0]))
    ours = ours[..., :3] / (257 if ours.dtype == "u2" else 1)
    assert abs(ours.squeeze() - picture).mean() < 3


@pytest.mark.parametrize(
    ("feature", "make"),
    [
        ("CgBI", lambda: png(b"CgBI", bytes(4))),
        ("hierarchical", lambda: patched(saved("JPEG"), b"\xff\xc0", b"\xff\xc5")),
        ("camera raw", lambda: tiff((50706, "B", bytes([1, 4, 0, 0])))),
        ("XYZ", lambda: hdr().replace(b"rgbe", b"xyze")),
        ("rows", lambda: hdr(rows="+Y 2 +X 2")),
        ("layers", lambda: by_imagemagick("psd")),
    ],
)
def test_what_no_tool_converts_is_named_too(texwarp, feature, make):
    (texwarp.folder / "in").write_bytes(make())
    said = texwarp.run("resize", "in", "-o", "out.png", "--scale", 1, status=1)
    assert feature in said and "not supported" in said and "damaged" not in said

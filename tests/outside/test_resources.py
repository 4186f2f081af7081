"""Memory and disk, as the operating system sees them."""

import os
import resource
import shutil
import struct
import subprocess
import sys

import numpy as np
import pytest
import tifffile
from containers import exr, patched
from PIL import Image

pytestmark = pytest.mark.skipif(
    sys.platform != "linux", reason="reads Linux's accounts"
)

MEASURE = """
import os, subprocess, sys
_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:]).pid, 0)
print(usage.ru_maxrss)
sys.exit(status)
"""


def peak_megabytes(texwarp, *words):
    # A child starts with its parent's peak, so a small process stands between.
    command = [
        sys.executable,
        "-c",
        MEASURE,
        texwarp.program,
        *words,
        "--backend",
        "cpu",
    ]
    return int(subprocess.check_output(command, cwd=texwarp.folder)) / 1024


def copies(folder, count, side):
    folder.mkdir()
    Image.effect_noise((side, side), 30).convert("RGB").save(folder / "0.png")
    for number in range(1, count):
        os.link(folder / "0.png", folder / f"{number}.png")


def test_memory_is_flat_in_the_number_of_files(texwarp):
    peaks = []
    for count in (1000, 10_000):
        copies(texwarp.folder / str(count), count, 48)
        peaks.append(
            peak_megabytes(
                texwarp, "resize", str(count), "-o", f"out{count}", "--size", "8x8"
            )
        )
    assert peaks[1] < peaks[0] + 10


def test_outliers_stay_within_the_limit(texwarp):
    copies(texwarp.folder / "in", 40, 500)
    Image.new("RGB", (5000, 6000), "teal").save(texwarp.folder / "in/large0.png")
    for number in range(1, 4):
        os.link(
            texwarp.folder / "in/large0.png", texwarp.folder / f"in/large{number}.png"
        )
    words = ["resize", "in", "-o", "out", "--scale", "0.25", "--threads", "8"]
    assert peak_megabytes(texwarp, *words, "--memory", "120M") < 120 + 100


@pytest.mark.parametrize("name", ["in.png", "in.tif"])
def test_a_large_file_streams(texwarp, name):
    Image.linear_gradient("L").resize((8000, 8000)).convert("RGB").save(
        texwarp.folder / name, compress_level=1
    )
    thumbnail = ["resize", name, "-o", "out.png", "--fit", "256x256"]
    assert peak_megabytes(texwarp, *thumbnail) < 100
    assert peak_megabytes(texwarp, *thumbnail, "--memory", "32M") < 40
    assert (
        peak_megabytes(texwarp, "mips", name, "-o", "out.tif", "--compression", "fast")
        < 50
    )


@pytest.mark.parametrize(
    ("dtype", "bands", "tag", "flags"),
    [
        ("u2", 1, None, ["--nodata", "7"]),
        ("u2", 1, "7", []),
        ("i2", 1, None, []),
        ("u2", 6, None, []),
        ("u2", 1, None, ["--verify"]),
    ],
    ids=["nodata-flag", "nodata-tag", "int16", "six-bands", "verify"],
)
def test_any_kind_of_tiff_streams(texwarp, dtype, bands, tag, flags):
    rows = np.random.default_rng(1).integers(0, 900, (64, 8192, bands)).astype(dtype)
    pixels = np.tile(rows, (-(-160 // bands), 1, 1)).squeeze()
    assert pixels.nbytes >= 160 << 20
    tifffile.imwrite(
        texwarp.folder / "in.tif",
        pixels,
        photometric="minisblack",
        planarconfig="contig" if bands > 1 else None,
        extratags=[(42113, "s", 0, tag, True)] if tag else [],
    )
    words = ["resize", "in.tif", "-o", "out.tif", "--fit", "512x512", *flags]
    peak = peak_megabytes(texwarp, *words, "--memory", "32M")
    print(f"{peak:.1f} MiB")
    assert peak < 64


def limited(texwarp, kind, limit, *words):
    """Runs the program under a `ulimit`."""
    return subprocess.run(
        [texwarp.program, *words, "--backend", "cpu", "--threads", "1"],
        cwd=texwarp.folder,
        capture_output=True,
        text=True,
        check=False,
        timeout=120,
        # Printing a backtrace takes memory of its own, and hangs without it.
        env={**os.environ, "RUST_BACKTRACE": "0"},
        preexec_fn=lambda: resource.setrlimit(kind, (limit, limit)),
    )


@pytest.mark.parametrize("size", ["16777216x1", "1x16777216"])
def test_the_weights_of_a_long_side_count_as_memory(texwarp, noise, size):
    words = ["resize", texwarp.store(noise(60, 70, 1)), "-o", "out.png", "--size", size]
    done = limited(texwarp, resource.RLIMIT_DATA, 150 << 20, *words, "--memory", "100M")
    assert done.returncode == 1 and "--memory" in done.stderr


@pytest.mark.parametrize("windows", [["data"], ["display"], ["data", "display"]])
def test_an_exr_is_refused_for_the_size_that_it_claims(texwarp, windows):
    file = exr({"RGB": np.zeros((60, 70, 3), "f4")})
    for window in windows:
        name = f"{window}Window\0box2i\0".encode()
        file = patched(file, name, name + struct.pack("<5i", 16, 0, 0, 2**24 - 1, 59))
    (texwarp.folder / "in.exr").write_bytes(file + bytes(200_000))
    words = ["resize", "in.exr", "-o", "out.png", "--size", "8x8", "--memory", "200M"]
    done = limited(texwarp, resource.RLIMIT_DATA, 100 << 20, *words)
    assert done.returncode == 1 and "--memory" in done.stderr


@pytest.mark.parametrize("extension", ["exr", "png", "jpg", "webp", "tif", "dds"])
def test_too_little_memory_is_an_error_and_no_abort(texwarp, extension):
    source = texwarp.store(np.zeros((8, 8, 3), "u1"))
    words = ["-o", f"out.{extension}", "--size", "2000x2000", "--filter", "nearest"]
    texwarp.run("resize", source, *words)
    (texwarp.folder / f"out.{extension}").rename(texwarp.folder / "in")
    for megabytes in [16, 24, 36, 54, 80, 120]:
        done = limited(
            texwarp, resource.RLIMIT_DATA, megabytes << 20, "resize", "in", *words
        )
        assert (done.returncode, "memory" in done.stderr) in [(0, False), (1, True)]
        assert megabytes > 16 or done.returncode == 1


@pytest.mark.parametrize("extension", ["png", "jpg", "tif"])
def test_pixels_that_only_just_fit_do_not_starve_a_codec(texwarp, extension):
    source = texwarp.store(np.zeros((8, 8, 3), "u1"))
    words = ["--size", "2000x2000", "--filter", "nearest", "-o"]
    texwarp.run("resize", source, *words, f"in.{extension}")
    words = ["resize", f"in.{extension}", *words, "out.tif"]
    # The limit rises in steps smaller than a codec's state, until the job has passed for 1 MiB.
    passes = 0
    for limit in range(12 << 20, 48 << 20, 128 << 10):
        done = limited(texwarp, resource.RLIMIT_DATA, limit, *words)
        assert (done.returncode, "out of memory" in done.stderr) in [
            (0, False),
            (1, True),
        ]
        passes += done.returncode == 0
        if passes == 8:
            break
    assert passes == 8


def test_a_limit_on_file_size_is_a_failed_write(texwarp, noise):
    source = texwarp.store(noise(100, 100, 3))
    for name in ["out.png", "out.tif", "out.npy"]:
        words = ["resize", source, "-o", name, "--scale", "1"]
        done = limited(texwarp, resource.RLIMIT_FSIZE, 4096, *words)
        assert done.returncode == 1 and "cannot write" in done.stderr
    assert list(texwarp.folder.iterdir()) == [source]


def test_a_full_disk_is_a_clear_error_that_leaves_whole_files(texwarp):
    private = ["unshare", "--user", "--map-root-user", "--mount", "sh", "-c"]
    mount = "mount -t tmpfs -o size=200k tmpfs disk"
    (texwarp.folder / "disk").mkdir()
    if (
        not shutil.which("unshare")
        or subprocess.run([*private, mount], cwd=texwarp.folder, check=False).returncode
    ):
        pytest.skip("needs a mount namespace for a small disk")
    copies(texwarp.folder / "in", 30, 100)
    script = f'{mount} && "$0" resize in -o disk --scale 1; status=$?; cp -r disk kept; exit $status'
    done = subprocess.run(
        [*private, script, texwarp.program],
        cwd=texwarp.folder,
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 1 and "the disk is full" in done.stderr
    kept = list((texwarp.folder / "kept").iterdir())
    assert 0 < len(kept) < 30 and len({path.read_bytes() for path in kept}) == 1

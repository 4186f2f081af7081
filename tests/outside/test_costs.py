"""No shape, radius or number costs the CPU far more than its neighbours, in instructions as Valgrind counts them."""

import os
import re
import shutil
import subprocess

import numpy as np
import pytest


@pytest.fixture
def instructions(texwarp):
    if not shutil.which("valgrind") and not os.environ.get("TEXWARP_REQUIRE_PEERS"):
        pytest.skip("needs valgrind")

    def count(array, *words):
        command = ["valgrind", "--tool=cachegrind", "--cache-sim=no", texwarp.program]
        command += [*words, texwarp.store(array), "-o", "out.npy"]
        done = subprocess.run(
            [*map(str, command), "--backend", "cpu", "--threads", "1"],
            cwd=texwarp.folder,
            capture_output=True,
            text=True,
            check=True,
        )
        return int(re.search(r"I +refs: +([\d,]+)", done.stderr)[1].replace(",", ""))

    # Starting the program would hide a part of any ratio.
    idle = count(np.zeros((1, 1), "u1"), "blur", "--radius", 1)
    return lambda array, *words: count(array, *words) - idle


@pytest.mark.parametrize("radius", [30, 90], ids=["running sums", "table"])
def test_a_fill_value_does_not_slow_a_blur(instructions, noise, radius):
    floats = noise(200, 200, 1, "f4")
    usual = instructions(floats, "blur", "--radius", radius)
    for place, fill in [(np.s_[20, 20], 1e30), (np.s_[:50, :80], -3.4e38)]:
        filled = floats.copy()
        filled[place] = fill
        assert instructions(filled, "blur", "--radius", radius) < 3 * usual


@pytest.mark.parametrize("dtype", ["u1", "u2"])
def test_no_radius_is_slow(instructions, noise, dtype):
    image, words = noise(600, 600, 3, dtype), ["blur", "--color", "data", "--radius"]
    usual = instructions(image, *words, 300)
    assert max(instructions(image, *words, far) for far in (500, 2000)) < 10 * usual


def test_no_shape_is_slow(instructions, noise):
    square = instructions(noise(500, 500, 3), "blur", "--radius", 5)
    assert instructions(noise(250_000, 1, 3), "blur", "--radius", 5) < 6 * square
    wide = instructions(noise(8, 20000, 3), "resize", "--size", "64x4096")
    tall = instructions(noise(20000, 8, 3), "resize", "--size", "4096x64")
    assert wide < 4 * tall and tall < 4 * wide


def test_missing_data_is_not_slow(instructions, noise):
    image, words = noise(1000, 1000, 3), ["resize", "--size", "100x100"]
    assert instructions(image, *words, "--nodata", 0) < 3 * instructions(image, *words)

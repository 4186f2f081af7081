"""Runs the program that $TEXWARP names, to compare it with other people's software."""

import os
import subprocess
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[2]


class Texwarp:
    """The program, run in a folder of its own."""

    def __init__(self, program, folder):
        self.program = program
        self.folder = folder

    def run(self, *words, status=0):
        """Returns what the program said."""
        command = [self.program, *map(str, words)]
        done = subprocess.run(
            command, cwd=self.folder, capture_output=True, text=True, check=False
        )
        assert done.returncode == status, done.stderr
        return done.stderr

    def array(self, *words):
        """The result of a command."""
        self.run(*words, "-o", "result.npy")
        return np.load(self.folder / "result.npy")

    def decode(self, path):
        """A file's pixels, as the program reads them."""
        return self.array(
            "resize", path, "--scale", 1, "--filter", "nearest", "--alpha", "separate"
        )

    def store(self, array):
        """Returns the path of a file that holds the array."""
        path = self.folder / "source.npy"
        np.save(path, array)
        return path


@pytest.fixture
def texwarp(tmp_path):
    if "TEXWARP" not in os.environ:
        pytest.fail("set TEXWARP to the path of the program", pytrace=False)
    return Texwarp(Path(os.environ["TEXWARP"]).resolve(), tmp_path)


@pytest.fixture
def sample():
    """Finds a path under data/, or under the shared/ that may lie beside the checkout."""

    def find(name):
        if not name.startswith("shared/"):
            return ROOT / name
        if not (ROOT.parent / "shared").is_dir():
            pytest.skip("needs the sample files in ../shared")
        return ROOT.parent / name

    return find


@pytest.fixture
def noise():
    """Makes seeded H x W or H x W x C arrays that span black to white."""
    rng = np.random.default_rng(1)

    def make(height, width, channels, dtype="u1"):
        shape = (height, width) if channels == 1 else (height, width, channels)
        white = np.iinfo(dtype).max if np.dtype(dtype).kind == "u" else 1
        return (rng.random(shape) * white).astype(dtype)

    return make

"""Runs the program that $TEXWARP names, to compare it with other people's software."""

import importlib
import json
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
from llvmpipe import Llvmpipe, Unavailable

ROOT = Path(__file__).resolve().parents[2]


class Verdict(dict):
    @property
    def finding(self):
        """`None` for a pass, and else the causes."""
        return None if self["passed"] else self["causes"]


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

    def judge(self, theirs, command, source, *words):
        """Each of the two is an array or a file."""
        if isinstance(theirs, np.ndarray):
            np.save(self.folder / "theirs.npy", theirs)
            theirs = "theirs.npy"
        source = self.store(source) if isinstance(source, np.ndarray) else source
        words = [self.program, command, source, "--judge", theirs, "--json", *words]
        done = subprocess.run(words, cwd=self.folder, capture_output=True, check=False)
        assert done.stdout, done.stderr
        verdict = Verdict(json.loads(done.stdout))
        assert done.returncode == (not verdict["passed"])
        return verdict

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


@pytest.fixture(scope="session")
def photo():
    """96x80 pixels of NASA's portrait of Eileen Collins, which comes with scikit-image."""
    from skimage import data

    return data.astronaut()[300:460:2, 100:292:2].copy()


@pytest.fixture
def emulator_folder():
    if "TEXWARP_TEST_DRIVER" not in os.environ:
        pytest.fail("set TEXWARP_TEST_DRIVER to the emulator's folder", pytrace=False)
    return Path(os.environ["TEXWARP_TEST_DRIVER"]).resolve()


def give_up(reason):
    """For want of another program."""
    (pytest.fail if os.environ.get("TEXWARP_REQUIRE_PEERS") else pytest.skip)(reason)


@pytest.fixture(scope="module")
def opengl():
    try:
        return Llvmpipe()
    except Unavailable as error:
        give_up(f"needs moderngl, EGL and Mesa's llvmpipe: {error}")


@pytest.fixture
def open_with_pyktx():
    if os.environ.get("TEXWARP_REQUIRE_PEERS"):
        pyktx = importlib.import_module("pyktx")
    else:
        pyktx = pytest.importorskip("pyktx", reason="needs .ci/install-pyktx to be run")
    return lambda path: pyktx.KtxTexture2.create_from_named_file(str(path))

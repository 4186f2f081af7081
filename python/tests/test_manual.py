"""Runs the examples of the manual."""

import json
import os
import re
import subprocess
import sys
import sysconfig
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

ROOT = Path(__file__).parents[2]


def blocks(page, language):
    text = (ROOT / page).read_text()
    return re.findall(f"^```{language}\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


def run(code):
    names = {}
    exec(code, names)  # noqa: S102
    return names


@pytest.fixture(autouse=True)
def in_a_checkout(tmp_path, monkeypatch):
    (tmp_path / "data").symlink_to(ROOT / "data")
    monkeypatch.chdir(tmp_path)


def test_the_tutorial(monkeypatch):
    command = 'texwarp() { "$PYTHON" -m texwarp "$@"; }\n'
    script = command + "".join(blocks("docs/tutorial.md", "sh"))
    environment = os.environ | {"PYTHON": sys.executable}
    subprocess.run(["sh", "-ec", script], env=environment, check=True)
    monkeypatch.chdir("out")
    for name, size in [
        ("thumbs/trip/sky.jpg", (128, 64)),
        ("straight.png", (300, 200)),
        ("results/banner.jpg", (400, 100)),
    ]:
        assert Image.open(name).size == size
    aliased, clean = (
        np.asarray(Image.open(name))[4:24, 4:24].std()
        for name in ("aliased.png", "clean.png")
    )
    assert aliased > 5 * clean
    report = Path("report.jsonl").read_text().splitlines()
    assert [json.loads(line)["status"] for line in report] == ["done", "done"]

    formats = {
        platform: [
            int.from_bytes(Path(platform, f"{name}.ktx2").read_bytes()[12:16], "little")
            for name in ("floor", "floor-normal", "leaves")
        ]
        for platform in ("desktop", "mobile")
    }
    # Vulkan's BC7 sRGB and BC5; and ETC2 RGB sRGB, EAC RG11 and ETC2 RGBA sRGB.
    assert formats == {"desktop": [146, 141, 146], "mobile": [148, 155, 152]}

    run(*blocks("docs/tutorial.md", "python"))
    assert np.load("squares.npy").shape == (3, 64, 64, 3)


def test_the_readme():
    assert run(*blocks("README.md", "python"))["small"].shape == (128, 128, 3)
    assert Image.open("turned.png").size == (175, 175)


def test_the_reference():
    names = run(blocks("docs/python.md", "python")[0])
    assert len(names["turned"]) == 2
    assert (names["view"].shape, names["colors"].shape) == ((100, 200, 3), (2, 3))


def test_from_files_to_a_model():
    loading, _, detection = map(run, blocks("docs/models.md", "python"))
    assert loading["batch"].shape == (2, 3, 224, 224)
    np.testing.assert_allclose(detection["boxes"][0], [64, 32, 192, 160])
    assert detection["patches"].shape == (2, 64, 64, 3)
    assert set(detection["small"].flat) <= set(detection["labels"].flat)


def test_the_example_keeps_each_mask_on_its_image():
    subprocess.run([sys.executable, ROOT / "python/examples/augment.py"], check=True)
    pictures, labels = np.split(np.asarray(Image.open("out/augmented.png")), 2)
    inside = labels.max(axis=-1) == 255
    assert 0.5 < inside.mean() < 1
    assert (pictures.argmax(axis=-1) == labels.argmax(axis=-1))[inside].mean() > 0.8


def test_judging_in_python():
    assert not run(*blocks("docs/judging.md", "python"))["verdict"]


def test_the_tutorial_of_judging_prints_what_it_shows(backend):
    if backend != "cuda":
        pytest.skip("needs a driver")
    Path("python").symlink_to(ROOT / "python")
    nvcc = max(Path(sysconfig.get_path("purelib")).glob("nvidia/*/bin/nvcc"))
    commands = 'python() { "$PYTHON" "$@"; }; texwarp() { python -m texwarp "$@"; }; nvcc() { "$NVCC" "$@"; }\n'
    environment = os.environ | {"PYTHON": sys.executable, "NVCC": str(nvcc)}
    steps = (blocks("docs/judging.md", language) for language in ("sh", "text"))
    for script, shown, status in zip(*steps, (1, 0), strict=True):
        words = ["sh", "-ec", commands + script]
        done = subprocess.run(
            words, env=environment, capture_output=True, text=True, check=False
        )
        assert done.stdout.startswith(shown) and done.returncode == status, done.stderr

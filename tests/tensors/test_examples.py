"""The examples of gradients give the figures that the manual shows."""

import subprocess
import sys
from pathlib import Path

import pytest
from PIL import Image

ROOT = Path(__file__).parents[2]
RENDERERS = ["texwarp", "grid_sample", "shrunk first"]


def figures(example, unit, tmp_path):
    """For each scene, that of each renderer: as printed, and in the manual."""
    sheet, printed = tmp_path / "sheet.png", {}
    command = [sys.executable, ROOT / "python/examples" / example, sheet]
    for line in subprocess.check_output(command, text=True).splitlines():
        scene, renderer, figure = (cell.strip() for cell in line.split("|")[:3])
        if renderer in RENDERERS:
            printed.setdefault(scene, []).append(float(figure.removesuffix(unit)))
    assert Image.open(sheet).size == (4 * 260, len(printed) * 260)
    lines = (ROOT / "docs/gradients.md").read_text().splitlines()
    rows = [
        line.strip("| ").split(" | ") for line in lines if line.endswith(f"{unit} |")
    ]
    shown = {row[0]: [float(own.removesuffix(unit)) for own in row[1:]] for row in rows}
    assert printed.keys() == shown.keys()
    return printed, shown


def test_the_first_lines_of_the_manual():
    page, names = (ROOT / "docs/gradients.md").read_text(), {}
    exec(page.split("```python\n")[1].split("```")[0], names)  # noqa: S102
    assert names["x"].grad[..., 4:250, 4:250].min() > 0
    assert names["quarter"].grad.abs().min() > 0


def test_fitting_a_texture(tmp_path):
    printed, shown = figures("fit_texture.py", " dB", tmp_path)
    for scene, own in printed.items():
        assert own == pytest.approx(shown[scene], abs=0.21)
    ours, plain, _ = printed["4 times"]
    assert ours >= plain + 8


def test_aligning_two_pictures(tmp_path):
    printed, shown = figures("align.py", " pixels", tmp_path)
    for scene, (ours, plain, shrunk) in printed.items():
        assert [ours, shrunk] == pytest.approx(shown[scene][::2], abs=0.003)
        # Where aliasing leaves an optimiser depends on torch's roundings.
        assert plain > 3 * ours

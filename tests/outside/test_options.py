"""Every flag changes an output of every format, or else is named in a notice or an error."""

import json
import re
import subprocess

import numpy as np
import pytest
from containers import saved
from PIL import Image
from profiles import P3, SRGB_CURVE, rgb_profile

# The least that each command needs.
COMMANDS = {
    "resize": {"size": "40x9"},
    "warp": {"matrix": "3,0.5,2,0.4,3,2,0.12,0,1"},
    "remap": {"map": "map.npy"},
    "sample": {"points": "points.npy"},
    "blur": {"radius": 2},
    "mips": {},
    "sat": {},
    "panorama": {"size": "8x8"},
    "render": {"input": "scene.toml", "size": "24x24"},
}
VALUES = {
    "affine": True,
    "alpha": "separate",
    "alpha-coverage": 0.01,
    "background": "yellow",
    "bleed": True,
    "border": "yellow",
    "border-value": 255,
    "cache": "64M",
    "camera": "9,2,1,0,0,0",
    "center-crop": "9x7",
    "centers": "integer",
    "color": "data",
    "compare": "less",
    "compress": "bc1",
    "compression": "fast",
    "crop": "2,2,9,9",
    "crop-rounding": "down",
    "depth": "u16",
    "filter": "nearest",
    "fill": "9x30",
    "fit": "9x9",
    "full-decode": True,
    "inverse": True,
    "kind": "array",
    "lod-bias": 2,
    "lod-formula": "no-sqrt",
    "mag-filter": "nearest",
    "match": "pillow",
    "matrix": "1,0,4,0,1,0",
    "max-anisotropy": 1,
    "max-lod": -2,
    "metadata": "keep",
    "min-lod": 3,
    "nodata": 0,
    "normal-map": True,
    "pad": "9x30",
    "profile": "srgb",
    "projective": True,
    "quad": "0,0,9,0,12,9,0,9",
    "quality": 20,
    "radius": 5,
    "radius-map": "in.png",
    "rip": True,
    "rotate": 30,
    "samples": 3,
    "scale": 2,
    "shading": "flat",
    "shortest": 9,
    "shrink-only": True,
    "size": "12x12",
    "slices": 2,
    "subsampling": "4:2:0",
    "to": "equirectangular",
    "visible": "-100,0",
    "wrap": "repeat",
}
OWN_VALUES = {
    ("mips", "filter"): "kaiser",
    ("sat", "color"): "srgb",
    ("render", "wrap"): "mirror",
}
ALTERNATIVES = [
    {"size", "fit", "fill", "pad", "scale", "shortest"},
    {"matrix", "quad", "rotate"},
]
SCENE = """
version = 1
background = "navy"
camera = { position = [0, 0.7, 2.5], target = [0, 0, 0] }
light = [{ position = [0.5, 1, 1] }]
material.floor = { stage = [{ texture = "in.png", scale = 3 }] }
object = [{ shape = "sphere", material = "floor" }]
"""
# The output's name says the format, and a hint to the GPU changes no result.
EXEMPT = {"output", "format", "coherent"}
# These are for a verdict, which takes the place of an output.
EXEMPT |= {"judge", "tolerance", "errors", "json"}


def help_of(texwarp, command):
    return subprocess.check_output([texwarp.program, command, "-h"], text=True)


def flags_of(texwarp, command):
    text = help_of(texwarp, command)
    return set(re.findall(r"^ {2,6}(?:-\w, )?--([\w-]+)", text, re.MULTILINE))


def formats_of(texwarp):
    said = texwarp.run("resize", "--format", "none", status=2)
    return re.search("choose from (.*)", said)[1].split(", ")


@pytest.fixture(autouse=True)
def inputs(texwarp, noise):
    # Blocks of few values, so that a change shows even in black and white.
    pixels = (noise(8, 16, 4) // 86 * 127).repeat(2, 0).repeat(2, 1)
    exif = Image.Exif()
    exif[315] = "us"
    tags = {"exif": exif, "icc_profile": rgb_profile(SRGB_CURVE, P3)}
    (texwarp.folder / "in.png").write_bytes(saved("PNG", pixels, **tags))
    (texwarp.folder / "scene.toml").write_text(SCENE)
    # It enlarges on the left and shrinks on the right, as the warp does.
    v, u = 1.3 ** (np.indices((28, 28)) - 14.0)
    np.save(texwarp.folder / "map.npy", np.dstack([u + 0.7 * v - 1, v - 0.7 * u + 6]))
    steps = np.geomspace(0.003, 0.3, 200)[:, None] * [1, 0.3, -0.1, 0.2]
    np.save(texwarp.folder / "points.npy", np.c_[noise(200, 2, 1, "f4") * 2, steps])


def outcomes(texwarp, command, options, formats):
    """For each format, the bytes of the job's files and what it said; or `None` if it was refused."""
    folder = texwarp.folder / str(len(list(texwarp.folder.iterdir())))
    name = "{level}" if command == "mips" else "out"
    rows = [
        {"command": command, "input": "in.png", **options}
        | {"output": f"{folder.name}/{extension}/{name}.{extension}"}
        for extension in formats
    ]
    folder.mkdir()
    (texwarp.folder / "jobs.jsonl").write_text("\n".join(map(json.dumps, rows)))
    words = ["batch", "jobs.jsonl", "--report", folder / "report.jsonl", "--quiet"]
    done = subprocess.run(
        [texwarp.program, *words], cwd=texwarp.folder, capture_output=True, check=False
    )
    if done.returncode == 2 and len(formats) > 1:
        return {
            extension: outcomes(texwarp, command, options, [extension])[extension]
            for extension in formats
        }
    found = dict.fromkeys(formats)
    if done.returncode != 2:
        for line in map(json.loads, (folder / "report.jsonl").read_text().splitlines()):
            extension = line["output"].rpartition(".")[2]
            files = [
                path.read_bytes() for path in sorted(folder.glob(f"{extension}/*"))
            ]
            if line["status"] == "done":
                found[extension] = files, " ".join(line["notices"])
    return found


def check(texwarp, command, base, flags, formats):
    """Gives the flags and the formats that break the rule."""
    plain, faults = outcomes(texwarp, command, base, formats), {}
    assert all(plain.values())
    for flag in sorted(flags):
        group = next((group for group in ALTERNATIVES if flag in group), set())
        rest = {key: value for key, value in base.items() if key not in group}
        value = OWN_VALUES.get((command, flag), VALUES[flag])
        given = outcomes(texwarp, command, {**rest, flag: value}, formats)
        for extension, outcome in given.items():
            if outcome:
                files, said = outcome
                is_unused = f"--{flag} is not used" in said
                if is_unused != (files == plain[extension][0]):
                    faults.setdefault(flag, []).append(extension)
    return faults


@pytest.mark.parametrize("command", COMMANDS)
def test_every_flag_against_every_format(texwarp, command):
    flags = flags_of(texwarp, command) - flags_of(texwarp, "batch") - EXEMPT
    formats = ["npy"] if command in ("sample", "sat") else formats_of(texwarp)
    base = COMMANDS[command]
    assert check(texwarp, command, base, flags - {"map", "points"}, formats) == {}


@pytest.mark.parametrize("command", ["resize", "warp", "remap", "sample", "mips"])
def test_every_flag_of_a_filter_against_every_filter(texwarp, command):
    choices = re.search(
        r"--filter <.*?values: (.*?)]", help_of(texwarp, command), re.DOTALL
    )
    flags = {"wrap", "border", "border-value", "max-anisotropy", "lod-formula"}
    flags = (flags | {"lod-bias", "min-lod", "max-lod"}) & flags_of(texwarp, command)
    faults = {
        name: check(
            texwarp, command, COMMANDS[command] | {"filter": name}, flags, ["npy"]
        )
        for name in choices[1].replace(",", " ").split()
    }
    assert not any(faults.values()), faults


def test_a_device_is_of_no_use_to_the_cpu(texwarp):
    words = ["resize", "in.png", "-o", "out.png", "--scale", 1, "--backend", "cpu"]
    assert "--device is not used" in texwarp.run(*words, "--device", 0)

"""Keywords and the command line's flags are the same options."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import texwarp
from numpy.testing import assert_array_equal
from PIL import Image
from schema import SIGNATURES
from texwarp import _native

HOUSE = Path(__file__).parents[2] / "data/scenes/house.obj"
IMAGE = np.random.default_rng(1).integers(0, 256, (8, 16, 4), "u1")
POSITIONS = np.ones((2, 2, 2))

# Each function, and the least that it needs.
CALLS = {
    "warp": (texwarp.warp, {"image": IMAGE, "rotate": 5}),
    "resize": (texwarp.resize, {"image": IMAGE, "scale": 0.5}),
    "remap": (texwarp.remap, {"image": IMAGE, "positions": POSITIONS}),
    "sample": (texwarp.sample, {"image": IMAGE, "points": np.ones((1, 3))}),
    "mips": (texwarp.mips, {"image": IMAGE}),
    "sat": (texwarp.sat, {"image": IMAGE}),
    "blur": (texwarp.blur, {"image": IMAGE, "radius": 1}),
    "render": (texwarp.render, {"scene": HOUSE, "size": (4, 4)}),
    "panorama": (lambda **options: texwarp.Texture(IMAGE).panorama(**options), {}),
}
ALTERNATIVES = {
    "warp": {"matrix", "quad", "rotate"},
    "resize": {"size", "fit", "fill", "pad", "scale", "shortest"},
}
EXAMPLES = {
    "Switch": True,
    "Integer": 2,
    "Single": 0.5,
    "Double": 0.5,
    "Angle": 30,
    "Size": (4, 4),
    "Color": (1, 0, 0),
    "Stored": 200,
    "LinearColor": (1, 0, 0, 1),
    "Matrix": np.eye(3),
    "Position": (1, 2),
    "Quad": [(0, 0), (4, 0), (4, 4), (0, 4)],
    "Crop": (1, 1, 7.5, 5),
    "Camera": [(0, 0, 5), (0, 0, 0)],
    "Map": np.ones((8, 16, 2), "f4"),
    "Points": np.ones((1, 3)),
}


def command(*words):
    assert _native.run_command(["texwarp", *map(str, words)]) == 0


def flags_of(*words):
    run = [sys.executable, "-m", "texwarp", *words, "-h"]
    text = subprocess.run(run, capture_output=True, check=True, text=True).stdout
    flags = re.findall(r"^ {2,6}(?:-\w, )?--([\w-]+)", text, re.MULTILINE)
    return {flag.replace("-", "_") for flag in flags}


@pytest.fixture(scope="module")
def flags_of_the_run():
    """They choose the engine and steer a run of files, whatever the operation."""
    return flags_of("batch") | {"output", "judge", "tolerance", "errors", "json"}


@pytest.mark.filterwarnings("ignore:bc. keeps")
@pytest.mark.parametrize("name", CALLS)
def test_each_flag_is_a_keyword_or_excluded(name, flags_of_the_run):
    (function, least), (keywords, excluded) = CALLS[name], SIGNATURES[name]
    own_names = {"background"} if name == "render" else {"positions"}
    assert flags_of(name) - flags_of_the_run == {*keywords, *excluded} - own_names

    for key, keyword in keywords.items():
        group = ALTERNATIVES.get(name, set())
        rest = {k: v for k, v in least.items() if not {k, key} <= group}
        if key == "visible":
            rest = {"image": IMAGE, "matrix": np.eye(3)}
        needed = {"center_crop": (4, 4)} if key == "crop_rounding" else {}
        rest |= needed
        for value in keyword.choices or [
            0 if key == "nodata" else EXAMPLES[keyword.kind]
        ]:
            assert len(function(**{**rest, key: value})) > 0
        if keyword.default is not None:
            np.testing.assert_equal(
                function(**least, **needed, **{key: keyword.default}),
                function(**least, **needed),
            )
    for key in excluded:
        with pytest.raises(TypeError, match=f"'{key}'"):
            function(**least, **{key: 1})


def test_the_schema_describes_each_function():
    assert set(SIGNATURES) == {*CALLS, "Texture", "load", "crops"}
    assert SIGNATURES["load"].keywords.keys() > SIGNATURES["resize"].keywords.keys()
    assert set(SIGNATURES["Texture"].keywords) == {"cache", "color", "alpha"}
    kind, choices, default, text = SIGNATURES["mips"].keywords["filter"]
    assert (
        (kind, default) == ("Choice", "box") and "kaiser" in choices and "level" in text
    )
    warp = SIGNATURES["warp"].keywords
    assert (warp["max_anisotropy"].default, warp["inverse"].default) == (16, False)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ({"border": "white"}, {"border": 1}),
        ({"border": "#ff0000ff"}, {"border": np.array([1, 0, 0, 1])}),
        ({"size": "30x20"}, {"size": np.array([30, 20])}),
        ({"wrap": "repeat,clamp"}, {"wrap": ("repeat", "clamp")}),
        ({"filter": "Linear_Mipmap_Nearest"}, {"filter": "linear-mipmap-nearest"}),
    ],
)
def test_a_flags_text_stands_for_its_values(backend, text, values):
    def warp(**options):
        return texwarp.warp(IMAGE, [0.6, 0.1, 2, 0, 0.6, 2], backend=backend, **options)

    assert_array_equal(warp(**text), warp(**values))
    assert not np.array_equal(warp(**text), warp())


def test_a_cache_is_bytes_or_a_flags_text(tmp_path):
    np.save(tmp_path / "in.npy", IMAGE)
    command("mips", tmp_path / "in.npy", "-o", tmp_path / "tiled.tif")
    expected = texwarp.warp(IMAGE, rotate=90)
    for cache in ["64M", 64 << 20, np.int64(64 << 20)]:
        texture = texwarp.Texture(tmp_path / "tiled.tif", cache=cache)
        assert_array_equal(texture.warp(rotate=90), expected)
        with pytest.raises(ValueError, match="virtual"):
            texture.resize((2, 2))


def test_rip_gives_a_grid(backend, noise):
    image = noise(4, 8, dtype="f4")
    grid = texwarp.mips(image, rip=True, backend=backend)
    assert [len(row) for row in grid] == [4, 4, 4]
    for j, row in enumerate(grid):
        for i, level in enumerate(row):
            means = image.reshape(4 >> j, 1 << j, 8 >> i, 1 << i).mean((1, 3))
            np.testing.assert_allclose(level, means, rtol=1e-5)


@pytest.mark.parametrize(
    ("block_format", "channels", "block"),
    [("bc1", 3, 8), ("bc3", 4, 16), ("bc4", 1, 8), ("bc5", 2, 16), ("bc7", 3, 16)],
)
def test_compress_gives_the_blocks_of_the_commands_file(
    backend, noise, tmp_path, block_format, channels, block
):
    image, source, file = (
        noise(10, 18, channels),
        tmp_path / "in.npy",
        tmp_path / "out.dds",
    )
    np.save(source, image)
    command("mips", source, "--compress", block_format, "-o", file)
    levels = texwarp.mips(image, compress=block_format, backend=backend)
    counts = [(3, 5), (2, 3), (1, 1), (1, 1), (1, 1)]
    assert [level.shape for level in levels] == [(*count, block) for count in counts]
    assert file.read_bytes().endswith(b"".join(level.tobytes() for level in levels))


@pytest.mark.parametrize(
    ("block_format", "channels", "block"),
    [("etc2", 3, 8), ("etc2", 4, 16), ("eac-r", 1, 8), ("eac-rg", 2, 16)],
)
def test_blocks_for_phones_are_those_of_the_commands_file(
    backend, noise, tmp_path, block_format, channels, block
):
    image, source, file = (
        noise(10, 18, channels),
        tmp_path / "in.npy",
        tmp_path / "out.ktx2",
    )
    np.save(source, image)
    command("mips", source, "--compress", block_format, "-o", file)
    levels = texwarp.mips(image, compress=block_format, backend=backend)
    assert levels[0].shape == (3, 5, block)
    assert file.read_bytes().endswith(
        b"".join(level.tobytes() for level in levels[::-1])
    )


@pytest.mark.parametrize("layout", ["HWC", "CHW"])
def test_bleed_fills_every_level_and_leaves_the_input(backend, layout):
    image = np.full((8, 8, 4), [255, 0, 255, 0], "u1")
    image[2, 5] = [10, 200, 30, 255]
    axis = layout.index("C")
    given = np.moveaxis(image, 2, axis).copy()
    levels = texwarp.mips(
        given, bleed=True, layout=layout, backend=backend, verify=True
    )
    assert len(levels) == 4
    for level in levels:
        assert (np.moveaxis(level, axis, 2)[..., :3] == [10, 200, 30]).all()
    assert_array_equal(np.moveaxis(given, axis, 2), image)


@pytest.mark.parametrize("options", [{}, {"filter": "kaiser"}, {"normal_map": True}])
@pytest.mark.parametrize("alpha", [0, 255])
def test_one_texel_has_nothing_to_bleed(backend, options, alpha):
    image = np.uint8([[[128, 128, 255, alpha]]])
    levels = texwarp.mips(image, bleed=True, backend=backend, verify=True, **options)
    assert_array_equal(levels, [image])


def test_blocks_decode_elsewhere_and_losses_are_told():
    image = np.zeros((4, 8, 3), "u2")
    image[:, 4:, 0] = 65535
    with pytest.warns(RuntimeWarning, match="rounded"):
        blocks = texwarp.mips(image, compress="bc1")[0]
    decoded = Image.frombytes("RGBA", (8, 4), blocks.tobytes(), "bcn", 1)
    assert_array_equal(np.asarray(decoded)[..., :3], image >> 8)


def test_a_background_of_numbers_is_linear_and_a_border_is_stored():
    def corner(**options):
        return texwarp.render(HOUSE, (8, 8), **options)[0, 0, 0]

    assert corner(background=(0.5, 0.5, 0.5, 1)) == 188
    assert corner(border=128 / 255) == corner(background="#808080") == 128
    with pytest.raises(TypeError, match="not both"):
        corner(border="red", background="red")


@pytest.mark.parametrize(
    ("name", "options", "error", "words"),
    [
        ("warp", {"border": "whitish"}, ValueError, "'border'.*CSS colour"),
        ("warp", {"size": "big"}, ValueError, "640x480"),
        ("warp", {"size": (2.0, 2.0)}, TypeError, "size="),
        ("warp", {"max_anisotropy": 65}, ValueError, "max_anisotropy"),
        ("warp", {"max_anisotropy": "4"}, TypeError, "max_anisotropy="),
        ("warp", {"inverse": 1}, TypeError, "inverse="),
        ("warp", {"rotate": None}, TypeError, "exactly one of matrix, quad, rotate"),
        ("warp", {"fit": None}, TypeError, "'fit'"),
        ("blur", {"radius": None}, TypeError, "radius, radius_map"),
        ("mips", {"rip": True, "compress": "bc1"}, TypeError, "'compress'.*'rip'"),
        ("mips", {"compress": "bc9"}, ValueError, "bc1"),
    ],
)
def test_a_wrong_call_names_its_keyword(name, options, error, words):
    function, least = CALLS[name]
    with pytest.raises(error, match=words):
        function(**{**least, **options})

"""Profiles and colours from file to file, against Little CMS. `--verify` sees only the filter."""

import io
import struct

import numpy as np
import OpenEXR
import pytest
import tifffile
from containers import exr, indexed, png, saved
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, JpegImagePlugin
from profiles import (
    ADOBE,
    P3,
    PROPHOTO,
    SRGB,
    SRGB_CURVE,
    grey_profile,
    in_srgb,
    parametric,
    rgb_profile,
    table,
    tabulated_profile,
)

STEPS = np.linspace(0, 1, 26)
ENTRIES = (65535 * STEPS**1.6).round().astype(int)

# Each with the light of a stored number.
CURVES = {
    **{
        f"gamma {gamma}": (parametric(gamma), lambda x, gamma=gamma: x**gamma)
        for gamma in (1.2, 1.5, 1.8, 2.0, 2.2, 2.6)
    },
    "exponent": (table(461), lambda x: x ** (461 / 256)),
    "line": (table(), lambda x: x),
    "table": (table(*ENTRIES), lambda x: np.interp(x, STEPS, ENTRIES / 65535)),
    "offset": (parametric(1.8, 0.9, 0.1), lambda x: (0.9 * x + 0.1) ** 1.8),
    "floor": (parametric(2, 0.98, 0.01, 0.02), lambda x: (0.98 * x + 0.01) ** 2 + 0.02),
    "toe": (
        parametric(1.8, 1, 0, 1 / 16, 1 / 32),
        lambda x: np.where(x < 1 / 32, x / 16, x**1.8),
    ),
    "raised toe": (
        parametric(2, 0.99, 0, 0.098, 0.1, 0.02, 0.02),
        lambda x: np.where(x < 0.1, 0.098 * x, (0.99 * x) ** 2) + 0.02,
    ),
}
SPACES = {
    "Display P3": rgb_profile(SRGB_CURVE, P3),
    "Adobe RGB": rgb_profile(table(563), ADOBE),
    "ProPhoto": rgb_profile(parametric(1.8), PROPHOTO),
    "linear": rgb_profile(table(), ADOBE),
    "tables": tabulated_profile(2.0, ADOBE),
}
COPY = ["--scale", 1, "--filter", "nearest"]


def result(texwarp, source, *words, name="out.png"):
    (texwarp.folder / "in").write_bytes(source)
    texwarp.run(words[0], "in", "-o", name, *words[1:])
    return Image.open(texwarp.folder / name)


@pytest.mark.parametrize("is_grey", [False, True])
@pytest.mark.parametrize("name", CURVES)
def test_a_mean_is_that_of_the_light_under_every_curve(texwarp, name, is_grey):
    curve, light = CURVES[name]
    levels = [0, 1, 2, 20, 128, 200, 254, 255]
    pairs = np.array([(a, b) for a in levels for b in levels], "u1")
    source = Image.fromarray(pairs).convert("L" if is_grey else "RGB")
    profile = grey_profile(curve) if is_grey else rgb_profile(curve)
    words = ["resize", "--size", f"1x{len(pairs)}", "--filter", "area"]
    ours = result(texwarp, saved("PNG", source, icc_profile=profile), *words)
    codes = np.linspace(0, 255, 25501)
    means = np.interp(light(pairs / 255).mean(1), light(codes / 255), codes)
    assert_allclose(np.atleast_3d(ours)[:, 0, 0], means, atol=0.52)

    words = ["resize", *COPY, "--profile", "srgb"]
    ours = result(texwarp, saved("PNG", source, icc_profile=profile), *words)
    assert_allclose(ours.convert("RGB"), in_srgb(source, profile), atol=1)


@pytest.mark.parametrize("extension", ["png", "tif", "webp", "bmp", "ppm"])
@pytest.mark.parametrize("space", SPACES)
def test_srgb_is_what_little_cms_makes_of_the_kept_profile(
    texwarp, noise, space, extension
):
    source = saved("PNG", noise(40, 60, 3), icc_profile=SPACES[space])
    words = ["resize", "--scale", 0.7, "--filter", "area"]
    kept = result(texwarp, source, *words)
    assert kept.info["icc_profile"] == SPACES[space]
    theirs = in_srgb(kept, SPACES[space])
    ours = result(texwarp, source, *words, "--profile", "srgb", name=f"a.{extension}")
    assert not ours.info.get("icc_profile")
    # Theirs is rounded twice, which shows where a colour is nearly out of gamut.
    errors = abs(np.asarray(ours) - theirs)
    assert errors.mean() < 0.8 and np.quantile(errors, 0.95) <= 2
    assert abs(np.asarray(kept) - theirs).mean() > 2

    ours = result(texwarp, source, "resize", *COPY, "--profile", "srgb")
    theirs = in_srgb(Image.open(io.BytesIO(source)), SPACES[space])
    # A profile of tables is interpolated in a grid, which is coarse at the gamut's edge.
    share = 0.98 if space == "tables" else 1
    assert np.quantile(abs(np.asarray(ours) - theirs), share) <= 2


@pytest.mark.parametrize(
    "words",
    [
        ["warp", "--rotate", 0],
        ["blur", "--radius", 0],
        ["resize", "--scale", 1, "--memory", "1M"],
        ["mips"],
    ],
)
def test_every_command_converts_and_keeps_alpha(texwarp, noise, words):
    pixels, profile = noise(30, 40, 4) | 1, SPACES["Adobe RGB"]
    (texwarp.folder / "in").write_bytes(saved("PNG", pixels, icc_profile=profile))
    texwarp.run(*words, "in", "-o", "out.tif", "--profile", "srgb")
    ours = tifffile.imread(texwarp.folder / "out.tif", key=0)
    theirs = in_srgb(Image.fromarray(pixels[..., :3]), profile)
    assert_allclose(ours, np.dstack([theirs, pixels[..., 3]]), atol=1)


def test_a_palette_is_converted_and_its_indices_stay(texwarp):
    profile = SPACES["Adobe RGB"]
    source = saved("PNG", indexed(), icc_profile=profile)
    ours = result(texwarp, source, "resize", *COPY, "--profile", "srgb")
    assert_array_equal(ours, indexed())
    theirs = in_srgb(indexed().convert("RGB"), profile)
    assert_allclose(ours.convert("RGB"), theirs, atol=1)


def test_code_points_and_chromaticities_are_converted(texwarp, noise):
    pixels, words = noise(9, 9, 3), ["resize", *COPY, "--profile", "srgb"]
    theirs = in_srgb(Image.fromarray(pixels), SPACES["Display P3"])
    points = [0.3127, 0.329, 0.68, 0.32, 0.265, 0.69, 0.15, 0.06]
    for chunk in [
        (b"cICP", bytes([12, 13, 0, 1])),
        (b"cHRM", struct.pack(">8I", *(round(1e5 * point) for point in points))),
    ]:
        ours = result(texwarp, png(*chunk, pixels=pixels), *words)
        assert_allclose(ours, theirs, atol=2)
        assert chunk[0] not in (texwarp.folder / "out.png").read_bytes()

    # Linear light stays so, and is not clipped.
    red = np.full((2, 2, 3), [4, 0, 0], "f4")
    (texwarp.folder / "in").write_bytes(
        exr({"RGB": red}, chromaticities=(*points[2:], *points[:2]))
    )
    texwarp.run(*words, "in", "-o", "out.exr")
    ours = OpenEXR.File(str(texwarp.folder / "out.exr"))
    expected = 4 * np.linalg.solve(np.transpose(SRGB), P3[0])
    assert_allclose(ours.channels()["RGB"].pixels[0, 0], expected, atol=0.005)
    assert "chromaticities" not in ours.header()


@pytest.mark.parametrize(
    "words",
    [
        ["resize", "--pad", "8x24", "--background"],
        ["resize", "--pad", "8x24", "--filter", "nearest", "--background"],
        ["warp", "--matrix", "1,0,99,0,1,0", "--border"],
        ["blur", "--radius", 9999, "--wrap", "border", "--border"],
    ],
)
@pytest.mark.parametrize("space", ["Display P3", "Adobe RGB", "ProPhoto", "linear"])
def test_a_css_colour_is_srgb_under_any_profile(texwarp, noise, space, words):
    source = saved("PNG", noise(8, 8, 3), icc_profile=SPACES[space])
    for color in [(128, 128, 128), (200, 90, 120)]:
        ours = result(texwarp, source, *words, f"rgb{color}")
        assert_allclose(in_srgb(ours, SPACES[space])[0, 0], color, atol=2)


def test_it_is_so_behind_alpha_and_in_linear_light(texwarp):
    profile, color = SPACES["ProPhoto"], (200, 90, 120)
    source = saved("PNG", np.zeros((8, 8, 4), "u1"), icc_profile=profile)
    words = ["resize", "--scale", 1, "--background", f"rgb{color}"]
    ours = result(texwarp, source, *words, name="out.jpg")
    assert_allclose(in_srgb(ours, profile)[0, 0], color, atol=4)

    floats = texwarp.store(np.zeros((8, 8, 3), "f4"))
    words = ["resize", floats, "--pad", "8x24", "--background"]
    assert_allclose(texwarp.array(*words, "rgb(128,128,128)")[0], 0.2158, atol=1e-3)
    assert_array_equal(texwarp.array(*words, "0.5")[0], 0.5)


@pytest.mark.parametrize(
    ("flags", "sampling"),
    [
        ([], 0),
        (["--quality", 89], 2),
        (["--quality", 50, "--subsampling", "4:4:4"], 0),
        (["--subsampling", "4:2:2"], 1),
        (["--subsampling", "420"], 2),
    ],
)
def test_a_jpegs_chroma_is_chosen_and_does_not_alias(texwarp, flags, sampling):
    stripes = np.tile(np.uint8([[200, 60, 128], [60, 131, 128]]), (16, 16, 1))
    ours = result(texwarp, saved("PNG", stripes), "resize", *COPY, *flags, name="a.jpg")
    assert JpegImagePlugin.get_sampling(ours) == sampling
    assert_allclose(np.mean(ours, (0, 1)), stripes.mean((0, 1)), atol=3)

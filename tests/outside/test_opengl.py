"""`texwarp sample` against Mesa's llvmpipe. docs/opengl.md derives the bounds.

Without llvmpipe these tests are skipped, or fail if $TEXWARP_REQUIRE_PEERS is set.
"""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from llvmpipe import COMPARISONS, FILTERS, MAGNIFICATIONS, WRAPS
from lookups import LEVEL_ERROR, POSITION_ERROR, at, levels_of_detail, scatter
from textures import SIZES, Sampler, Texture

KINDS = list(SIZES)
DETAILS = ["level", "derivatives"]
# Four nested blends of three roundings, on each side.
BLEND_ERROR = 24 * 2.0**-24
# Half the widest gap between log2 and its chord from 1 to 2.
FAST_LOG2_ERROR = 0.0431
# The widest gap between sRGB's curve and llvmpipe's cubic, and half a step of our 16-bit table.
SRGB_ERROR = 0.0012 + 2.0**-17


def bound(texture, sampler):
    """Texels differ by at most 1, so a misplaced weight costs at most its own error."""
    arithmetic = texture.axes * POSITION_ERROR + LEVEL_ERROR + BLEND_ERROR
    if texture.format == "srgb8":
        return arithmetic + SRGB_ERROR
    wraps_simply = texture.kind != "cube" and set(sampler.wrap) <= {"repeat", "clamp"}
    if texture.format == "rgba8" and wraps_simply:
        # llvmpipe blends in integers: a code for each weight, and one for each product.
        return arithmetic + (texture.axes + 1) * 2 / 255
    return arithmetic


def undo_fast_log2(texture, lookups):
    """Stretches derivatives by at most 3%, until llvmpipe's log2 gives their true level.

    It halves a logarithm of rho squared that is linear between powers of two.
    """
    if not lookups.has_derivatives:
        return lookups
    fraction = 2 * levels_of_detail(texture, lookups)[:, None] % 1
    stretch = np.sqrt((1 + fraction) / 2**fraction)
    return replace(lookups, detail=lookups.detail * stretch)


@pytest.fixture
def ours(texwarp):
    def sample(texture, sampler, lookups):
        (texwarp.folder / "texture.ktx2").write_bytes(texture.ktx2())
        return texwarp.array(
            "sample",
            "texture.ktx2",
            f"--points={texwarp.store(lookups.rows())}",
            "--alpha=separate",
            f"--color={'srgb' if texture.format == 'srgb8' else 'data'}",
            *sampler.options(),
        ).reshape(len(lookups.detail), -1)

    return sample


@pytest.fixture
def difference(record_property):
    """The largest, which --junitxml records."""

    def largest(first, second):
        assert first.shape == second.shape
        value = float(abs(first - second).max())
        record_property("difference", value)
        return value

    return largest


@pytest.fixture
def check(opengl, ours, difference):
    def agree(texture, sampler, detail="derivatives"):
        lookups = scatter(texture, sampler, detail)
        theirs = opengl.sample(texture, sampler, undo_fast_log2(texture, lookups))
        found = difference(ours(texture, sampler, lookups), theirs)
        assert found <= bound(texture, sampler)

    return agree


def wraps_from(first):
    """A different mode on each axis. Five of these give each axis every mode."""
    return tuple(list(WRAPS)[(first + axis) % len(WRAPS)] for axis in range(3))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("turn", "filter", "magnification"),
    [(i, *pair) for i, pair in enumerate(itertools.product(FILTERS, MAGNIFICATIONS))],
)
def test_filters(check, kind, turn, filter, magnification):
    check(Texture(kind), Sampler(filter, magnification, wraps_from(turn)))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("filter", [name for name in FILTERS if "mipmap" in name])
def test_explicit_levels(check, kind, filter):
    check(Texture(kind), Sampler(filter), "level")


@pytest.mark.parametrize("kind", ["1d", "2d", "array", "3d"])
@pytest.mark.parametrize(
    "wrap", [wraps_from(i) for i in range(len(WRAPS))], ids=",".join
)
def test_wrap_modes(check, kind, wrap):
    # This pair of filters wraps both single texels and pairs, on every level.
    check(Texture(kind), Sampler("trilinear", "nearest", wrap), "level")


@pytest.mark.parametrize("detail", DETAILS)
@pytest.mark.parametrize(
    ("kind", "filter", "bias", "lod_range"),
    [
        ("2d", "trilinear", 0.75, (-1000, 1000)),
        ("2d", "trilinear", 0, (0.3, 2.6)),
        ("2d", "trilinear", 0, (-2, -1)),
        ("2d", "bilinear", 1.25, (-1000, 1000)),
        ("1d", "trilinear", 0, (1.25, 1.25)),
        ("array", "linear-mipmap-nearest", -1.375, (0.6, 2.4)),
        ("3d", "trilinear", -0.375, (0, 1.75)),
        ("cube", "trilinear", 1.625, (0.2, 2.3)),
    ],
    ids=str,
)
def test_bias_and_clamps(check, kind, filter, bias, lod_range, detail):
    # The biases are whole 256ths, to which Mesa would round them.
    sampler = Sampler(filter, "nearest", bias=bias, lod_range=lod_range)
    check(Texture(kind), sampler, detail)


@pytest.mark.parametrize("kind", ["1d", "2d", "3d"])
@pytest.mark.parametrize("detail", DETAILS)
def test_projection(check, kind, detail):
    check(Texture(kind), Sampler(projective=True), detail)


@pytest.mark.parametrize("comparison", COMPARISONS)
def test_depth_comparisons(check, comparison):
    check(Texture("2d", "depth32f"), Sampler(comparison=comparison), "level")


@pytest.mark.parametrize("format", ["depth32f", "depth16"])
@pytest.mark.parametrize(
    ("kind", "projective"),
    [("1d", False), ("2d", False), ("2d", True), ("array", False), ("cube", False)],
)
def test_shadow_maps(check, format, kind, projective):
    sampler = Sampler(
        magnification="nearest",
        wrap=("border", "clamp", "clamp"),
        # OpenGL takes a depth from red, and texwarp from luma.
        border=(0.4, 0.4, 0.4, 1),
        comparison="less-equal",
        projective=projective,
    )
    check(Texture(kind, format), sampler)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "wrap", [("repeat", "clamp", "repeat"), ("border",) * 3], ids=",".join
)
def test_8_bit_textures(check, kind, wrap):
    check(Texture(kind, "rgba8"), Sampler(wrap=wrap))


@pytest.mark.parametrize("format", ["rgba16", "rgba16f"])
def test_16_bit_textures(check, format):
    # Half floats hold no fifths.
    border = (0.25, 0.5, 0.75, 1) if format == "rgba16f" else Sampler.border
    check(Texture("2d", format), Sampler(wrap=wraps_from(2), border=border))


@pytest.mark.parametrize("kind", KINDS)
def test_srgb_is_decoded_before_filtering(check, kind):
    check(Texture(kind, "srgb8"), Sampler())


def test_srgb_border_is_encoded_in_texwarp_and_linear_in_opengl(
    opengl, ours, difference
):
    texture, sampler = Texture("2d", "srgb8"), Sampler(wrap=("border",) * 3)
    *colour, alpha = sampler.border
    linear = (*(((value + 0.055) / 1.055) ** 2.4 for value in colour), alpha)
    lookups = scatter(texture, sampler, "level")
    theirs = opengl.sample(texture, replace(sampler, border=linear), lookups)
    assert difference(ours(texture, sampler, lookups), theirs) <= bound(
        texture, sampler
    )


@pytest.mark.parametrize("kind", KINDS)
def test_unstretched_derivatives(opengl, ours, difference, kind):
    texture, sampler = Texture(kind), Sampler()
    lookups = scatter(texture, sampler, "derivatives")
    theirs = opengl.sample(texture, sampler, lookups)
    found = difference(ours(texture, sampler, lookups), theirs)
    assert found <= bound(texture, sampler) + FAST_LOG2_ERROR


@pytest.mark.parametrize("wrap", WRAPS)
def test_an_edge_belongs_to_the_texel_after_it(opengl, ours, difference, wrap):
    texture, sampler = Texture("2d"), Sampler("nearest", "nearest", (wrap,) * 3)
    width = texture.size[0]
    edges = np.array([[x / width, 0.3] for x in range(-2 * width, 3 * width)])
    # On the edge itself, llvmpipe's reflections take the texel before.
    theirs = opengl.sample(texture, sampler, at(edges + POSITION_ERROR))
    assert difference(ours(texture, sampler, at(edges)), theirs) <= BLEND_ERROR


@pytest.mark.parametrize("level", [0, 0.5, 1.5, 2.5, 3.5])
def test_a_tie_takes_the_finer_level(opengl, ours, difference, level):
    texture, sampler = Texture("2d"), Sampler("linear-mipmap-nearest", "nearest")
    point = [[0.3, 0.3]]
    # On the tie itself, llvmpipe takes the even level.
    theirs = opengl.sample(texture, sampler, at(point, level - LEVEL_ERROR))
    found = difference(ours(texture, sampler, at(point, level)), theirs)
    assert found <= bound(texture, sampler)


@pytest.mark.parametrize(
    ("kind", "points"),
    [
        ("array", [[0.3, 0.3, layer] for layer in [-0.5, 0.5, 1.5, 2.5]]),
        ("cube", [[-1, -1, 0.3], [-1, 0.3, 1], [0.3, 1, -1], [-1, 1, 1], [1, 1, -1]]),
        ("cube", list(itertools.product([-1, 0.3, 1], repeat=3))),
    ],
)
def test_ties_between_layers_and_faces(opengl, ours, difference, kind, points):
    texture, sampler = Texture(kind), Sampler("nearest", "nearest")
    theirs = opengl.sample(texture, sampler, at(points))
    assert difference(ours(texture, sampler, at(points)), theirs) <= BLEND_ERROR


@pytest.mark.parametrize(
    ("format", "texels", "mistake"),
    [
        ("rgba8", 1 / 2, {}),
        ("srgb8", 1 / 64, {}),
        ("rgba32f", 1 / 2, {}),
        ("rgba32f", 1 / 4096, {}),
        ("rgba32f", 0, {"bias": 1 / 4096}),
        ("rgba32f", 0, {"magnification": "nearest"}),
        ("rgba32f", 0, {"wrap": ("repeat", "mirror", "repeat")}),
    ],
    ids=str,
)
def test_mistakes_exceed_the_bounds(opengl, ours, difference, format, texels, mistake):
    texture, sampler = Texture("2d", format), Sampler()
    lookups = scatter(texture, sampler, "level")
    shifted = replace(lookups, coordinates=lookups.coordinates + texels / texture.size)
    wrong = ours(texture, replace(sampler, **mistake), shifted)
    found = difference(wrong, opengl.sample(texture, sampler, lookups))
    assert found > bound(texture, sampler)

"""The calls of releases 0.1.0 and 0.2.0: each keyword, the forms of its value, and its errors."""

import inspect
from fractions import Fraction
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import texwarp
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

ROOT = Path(__file__).parents[2]
RELEASED = ROOT / "tests/released"
HOUSE = ROOT / "data/scenes/house.obj"


def picture(name):
    return np.asarray(Image.open(RELEASED / name))


ORIGINAL = picture("source.png")
RANDOM = np.random.default_rng(1)
SOURCE = RANDOM.integers(1, 256, ORIGINAL.shape, "u1")
# From output to source. It enlarges, shrinks at a slant, and looks beyond the edges.
MATRIX = np.array([[0.1, 0.05, -2], [0.01, 0.1, -0.5], [0, -0.045, 1]])
SIZE = (40, 22)
PLACES = np.dstack([*np.meshgrid(*map(np.arange, SIZE)), np.ones(SIZE[::-1])])
POSITIONS = 1.5 * (PLACES @ MATRIX.T)[..., :2] / (PLACES @ MATRIX.T)[..., 2:]
POINTS = np.hstack(
    [
        RANDOM.uniform(-1.5, 2.5, (300, 2)),
        RANDOM.normal(0, 1, (300, 4)) * [0.2, 0.2, 0.005, 0.005],
    ]
)
POINTS[::3, 2:] /= 200
TRIPLES = RANDOM.uniform(0.1, 1.5, (50, 3))
TEXTURE_KEYWORDS = {"color", "alpha", "backend", "device", "threads", "verify"}


def on_texture(method, *arguments, **options):
    made_with = {name: options.pop(name) for name in TEXTURE_KEYWORDS & set(options)}
    return getattr(texwarp.Texture(SOURCE, **made_with), method)(*arguments, **options)


CALLS = {
    "warp": partial(texwarp.warp, SOURCE, matrix=MATRIX, size=SIZE, inverse=True),
    "turn": partial(texwarp.warp, SOURCE, rotate=30),
    "quad": partial(texwarp.warp, SOURCE, quad=[(1, 2), (30, 1), (33, 20), (0, 25)]),
    "remap": partial(texwarp.remap, SOURCE, positions=POSITIONS),
    "sample": partial(texwarp.sample, SOURCE, points=POINTS),
    "triples": partial(texwarp.sample, SOURCE, points=TRIPLES),
    "resize": partial(texwarp.resize, SOURCE, size=(30, 20)),
    "large": partial(texwarp.resize, SOURCE, fit=(200, 200)),
    "padded": partial(texwarp.resize, SOURCE, pad=(30, 30)),
    "horizon": partial(texwarp.warp, SOURCE, [1, 0, -48, 0, 1, -40, 0, -0.02, 1]),
    "mips": partial(texwarp.mips, SOURCE, filter="kaiser"),
    "sat": partial(texwarp.sat, SOURCE),
    "blur": partial(texwarp.blur, SOURCE, radius=2.5),
    "render": partial(texwarp.render, scene=RELEASED / "scene.toml", size=(24, 16)),
    "house": partial(texwarp.render, HOUSE, size=(24, 16)),
    "t.warp": partial(on_texture, "warp", matrix=MATRIX, size=SIZE, inverse=True),
    "t.remap": partial(on_texture, "remap", positions=POSITIONS),
    "t.sample": partial(on_texture, "sample", points=POINTS),
    "t.resize": partial(on_texture, "resize", size=(30, 20)),
    "t.panorama": partial(on_texture, "panorama", size=(8, 8)),
}
MAPPING = "warp remap t.warp t.remap"
SAMPLING = f"{MAPPING} sample t.sample"
CLAMPED = "sample resize mips blur t.sample t.resize"
FILTERING = f"{SAMPLING} resize mips blur render t.resize t.panorama"
FILTERS = ["ewa", "trilinear", "bilinear", "bicubic", "nearest", "sat", "rip"]
FILTERS += ["nearest-mipmap-nearest", "linear-mipmap-nearest", "nearest-mipmap-linear"]
FILTERS += ["catmull-rom", "lanczos3"]
COMPARISONS = ["less", "less-equal", "greater", "greater-equal", "equal", "not-equal"]
WRAPS = ["border", "clamp", "repeat", "mirror", "mirror-once", "reflect-101"]
PICTURES = f"{MAPPING} resize blur t.resize"


def whole(number):
    return [number, np.int64(number), np.uint8(number), np.array(number)]


def real(number):
    kinds = [float, np.float32, np.float64, np.array, Fraction]
    return [kind(number) for kind in kinds] + [int(number)] * (number % 1 == 0)


def pair(a, b):
    return [(a, b), [a, b], np.array([a, b]), (np.int32(a), np.uint16(b))]


def table(rows):
    array = np.array(rows, float)
    flat = array.ravel()
    return [rows, array, array.astype("f4"), array.T.copy().T, flat, tuple(flat)]


def name(text):
    return [text, text.upper(), text.replace("-", "_"), np.str_(text)]


TRUE = [True, np.True_]

# Calls, a keyword, and forms of one value that changes their results.
CHANGES = [
    (FILTERING, "color", name("data")),
    (FILTERING, "alpha", name("separate")),
    (FILTERING, "alpha", ["premultiplied"]),
    *[(f"{SAMPLING} render t.panorama", "filter", [each]) for each in FILTERS],
    ("warp", "filter", name("linear-mipmap-nearest")),
    (f"{SAMPLING} render", "max_anisotropy", whole(2)),
    (SAMPLING, "mag_filter", name("nearest")),
    (SAMPLING, "mag_filter", ["bicubic"]),
    (SAMPLING, "lod_bias", real(-0.5)),
    (SAMPLING, "lod_bias", real(1)),
    (SAMPLING, "min_lod", real(1.5)),
    (SAMPLING, "max_lod", real(0)),
    (MAPPING, "centers", name("integer")),
    *[(MAPPING, "wrap", name(each)) for each in WRAPS if each != "border"],
    *[(CLAMPED, "wrap", [each, [each]]) for each in WRAPS if each != "clamp"],
    *[("render", "wrap", [each]) for each in WRAPS if each != "repeat"],
    ("render", "wrap", ["clamp,mirror", "clamp, mirror"]),
    (
        f"{MAPPING} {CLAMPED}",
        "wrap",
        [
            "repeat,mirror",
            ("repeat", "mirror"),
            ["repeat", "mirror"],
            "repeat,mirror,clamp",
            ("repeat", "mirror", "clamp"),
        ],
    ),
    (MAPPING, "border", [0.5, np.float32(0.5), [0.5], (0.5, 1), (0.5, 0.5, 0.5)]),
    (MAPPING, "border", [1, (1, 1, 1, 1), np.ones(4, "u1"), np.ones((1, 3))]),
    (MAPPING, "border", [(0.25, 0.5), [0.25, 0.25, 0.25, 0.5]]),
    ("warp t.warp", "matrix", table([[2, 0.5, -3], [0, 3, 1]])),
    ("warp", "matrix", table([[2, 0.5, -3], [0, 3, 1], [0, 0.125, 1]])),
    ("warp", "matrix", [[2, 0, 0, 0, 2, 0], memoryview(np.diag([2.0, 2, 1]))]),
    ("warp t.warp", "inverse", [False, np.False_, None]),
    ("warp turn quad resize render t.warp t.resize", "size", pair(12, 7)),
    ("t.panorama", "size", pair(4, 4)),
    ("turn", "rotate", real(-12.5)),
    ("turn", "rotate", [*real(90), *whole(90)]),
    ("turn quad", "inverse", TRUE),
    ("quad", "centers", ["integer"]),
    ("quad", "quad", table([[3, 2], [40, 1], [43, 20.5], [-1, 25]])),
    (
        "quad",
        "quad",
        [[0, 0, 9, 0, 9, 9, 0, 9], np.int32([[[0, 0]], [[9, 0]], [[9, 9]], [[0, 9]]])],
    ),
    *[
        ("resize t.resize", "filter", name(each))
        for each in ["catmull-rom", "mitchell", "bilinear", "box", "area", "nearest"]
    ],
    ("mips", "filter", [*name("box"), None]),
    ("mips", "filter", ["lanczos3"]),
    ("mips", "alpha_coverage", real(0.5)),
    ("mips", "normal_map", TRUE),
    ("blur", "radius", real(4)),
    ("blur", "radius_map", [SOURCE[..., 0], SOURCE, Image.fromarray(SOURCE)]),
    ("triples", "projective", TRUE),
    *[("triples", "compare", name(each)) for each in [*COMPARISONS, "always", "never"]],
    ("triples", "points", [TRIPLES[:, :2], TRIPLES[:, :2].tolist()]),
    ("remap", "positions", [PLACES[..., :2], PLACES[..., :2].astype(int).tolist()]),
    ("render", "scene", [HOUSE, str(HOUSE)]),
    ("render", "samples", whole(1)),
    *[("render", "depth", name(each)) for each in ["u16", "f16", "f32"]],
    ("render", "camera", table([[1, 2, 3], [0, 0.5, -4]])[:4]),
    ("render", "background", [(1, 0, 0, 1), [1.0, 0, 0, 1], np.float32([1, 0, 0, 1])]),
    ("house", "affine", TRUE),
    ("house", "shading", name("unlit")),
    (MAPPING, "border", ["red", "#ff0000", "1,0,0", (1, 0, 0)]),
    ("house", "border", ["red", (1, 0, 0)]),
    ("house", "background", ["red", (1, 0, 0, 1)]),
    ("warp resize render t.resize", "size", ["12x7", "12, 7", (12, 7)]),
    ("warp", "matrix", ["2,0,0,0,2,0", "[[2 0 0] [0 2 0]]", [2, 0, 0, 0, 2, 0]]),
    ("render", "camera", ["1,2,3,0,0.5,-4", [(1, 2, 3), (0, 0.5, -4)]]),
    ("resize t.resize", "crop", [*table([[1.5, 2], [50, 60]]), "1.5,2,50,60"]),
    ("horizon", "visible", [*pair(10, 70), "10,70"]),
    ("large", "shrink_only", TRUE),
    ("large", "fit", [(48, None), [None, 40], "48x", "x40", (48, 40)]),
    ("padded", "pad", pair(20, 30)),
    ("padded", "background", ["white", 1, (1, 1, 1)]),
    ("mips", "compress", name("bc3")),
    (f"{PICTURES} sat", "out_layout", ["CHW"]),
    (PICTURES, "dtype", ["float16", "f2", np.float16, np.dtype("f2")]),
    ("sample t.sample", "dtype", ["float64", float]),
    (f"{PICTURES} sample t.sample", "mean", [0.5, [0.5], np.full(4, 0.5)]),
    (f"{PICTURES} sample t.sample", "std", [2, (2, 2, 2, 2), np.float32(2)]),
]

# Calls, a keyword, and values that give what leaving it out gives.
DEFAULTS = [
    (f"{FILTERING} sat", "color", ["auto", "srgb"]),
    (f"{FILTERING} sat", "alpha", ["straight"]),
    ("sat", "color", ["data"]),
    (f"{SAMPLING} render t.panorama", "filter", ["aniso"]),
    ("resize t.resize", "filter", ["lanczos3"]),
    (f"{SAMPLING} render", "max_anisotropy", [16]),
    (SAMPLING, "mag_filter", ["linear"]),
    (SAMPLING, "lod_bias", [0]),
    (SAMPLING, "lod_formula", ["exact"]),
    (SAMPLING, "min_lod", [-np.inf]),
    (SAMPLING, "max_lod", [np.inf, 1000]),
    (MAPPING, "centers", ["half"]),
    (MAPPING, "wrap", ["border"]),
    (MAPPING, "border", [(0, 0), (0, 0, 0, 0)]),
    (CLAMPED, "wrap", ["clamp"]),
    ("render", "wrap", ["repeat"]),
    ("render", "depth", ["u8"]),
    ("render", "affine", [False]),
    ("render", "shading", ["flat", "gouraud", "phong"]),  # Its floor is unlit.
    ("turn", "inverse", [False]),
    ("turn", "matrix", []),
    ("warp", "quad", []),
    ("resize", "scale", []),
    ("mips", "normal_map", [False]),
    ("mips", "alpha_coverage", []),
    ("blur", "radius_map", []),
    ("sample t.sample", "coherent", [*TRUE, False]),
    ("sample t.sample", "projective", [False]),
    ("sample t.sample", "compare", []),
    ("resize t.resize", "crop", [(0, 0, 96, 80)]),
    ("resize t.resize", "shrink_only", [False]),
    ("mips", "rip", [False]),
    (f"{PICTURES} mips", "nodata", []),
    (f"{PICTURES} sat", "out_layout", ["HWC"]),
    (PICTURES, "dtype", ["uint8"]),
    (f"{PICTURES} sample t.sample sat", "out", []),
    (f"{PICTURES} sample t.sample sat mips", "stream", []),
    ("warp remap sample resize mips sat blur", "layout", ["HWC"]),
    (f"{FILTERING} sat", "backend", ["auto", "cpu"]),
    (f"{FILTERING} sat", "threads", [0, 1, np.int64(2)]),
    (f"{FILTERING} sat", "verify", [*TRUE, False, 0, 1, 0.5, np.float32(0.5)]),
    (f"{FILTERING} sat", "device", [0, np.int64(0), [0], (0,), range(1), "all"]),
]


def fingerprint(result):
    levels = result if isinstance(result, list) else [result]
    return [(level.shape, level.dtype, level.tobytes()) for level in levels]


def each_call(rows):
    return [
        pytest.param(CALLS[call], keyword, *rest, id=f"{call}-{keyword}")
        for calls, keyword, *rest in rows
        for call in calls.split()
    ]


@pytest.mark.parametrize(("call", "keyword", "forms"), each_call(CHANGES))
def test_the_forms_of_a_value_have_one_effect(call, keyword, forms):
    first, *others = (fingerprint(call(**{keyword: form})) for form in forms)
    assert first != fingerprint(call())
    for form, other in zip(forms[1:], others):
        assert other == first, repr(form)


@pytest.mark.parametrize(("call", "keyword", "values"), each_call(DEFAULTS))
def test_defaults_stay_and_none_stands_for_them(call, keyword, values):
    plain = fingerprint(call())
    for value in [None, *values]:
        assert fingerprint(call(**{keyword: value})) == plain, repr(value)


@pytest.mark.parametrize(
    ("calls", "context", "keyword", "value"),
    [
        (SAMPLING, {"filter": "trilinear"}, "lod_formula", "no-sqrt"),
        (CLAMPED, {"wrap": "border"}, "border", (1, 0, 0)),
        (f"{PICTURES} mips", {"color": "data", "alpha": "separate"}, "nodata", 7),
    ],
)
def test_keywords_that_need_another(calls, context, keyword, value):
    for call in map(CALLS.get, calls.split()):
        changed = call(**context, **{keyword: value})
        assert fingerprint(changed) != fingerprint(call(**context))


def test_the_releases_pictures(backend):
    shear = [[2, 0.5, 0], [0, 3, 0]]
    call = {"backend": backend}
    found = {
        "small": texwarp.resize(ORIGINAL, (24, 20), filter="mitchell", **call),
        "turned": texwarp.warp(ORIGINAL, rotate=12.5, filter="bilinear", **call),
        "sheared": texwarp.warp(
            ORIGINAL, shear, inverse=True, filter="trilinear", **call
        ),
        "scene": texwarp.render(RELEASED / "scene.toml", filter="trilinear", **call),
    }
    # Its ringing has been corrected.
    assert np.mean(found.pop("small") != picture("expected/small.png")) < 1 / 8
    for stem, result in found.items():
        assert_array_equal(result, picture(f"expected/{stem}.png"), stem)


@pytest.mark.parametrize("resize", [CALLS["resize"], CALLS["t.resize"]])
def test_the_ways_to_give_a_size(resize):
    half = resize(size=(48, 40))
    targets = {"fit": pair(48, 48), "fill": pair(48, 40), "scale": real(0.5)}
    for keyword, forms in targets.items():
        for form in forms:
            assert_array_equal(resize(size=None, **{keyword: form}), half)
    assert resize(size=None, fill=(9, 9)).shape == (9, 9, 4)


def test_numbers_keep_their_meaning():
    floats = np.zeros((4, 4, 4), "f4")
    outside = texwarp.warp(floats, [1, 0, 9, 0, 1, 9], border=(2.5, 0.25, 0, 1))
    assert_array_equal(outside[0, 0], (2.5, 0.25, 0, 1))
    # A border is in stored numbers, and a background in linear light.
    assert CALLS["warp"](border=0.2)[0, 0].tolist() == [51, 51, 51, 255]
    assert CALLS["house"](background=(0.2, 0.2, 0.2, 1))[0, 0].tolist() == [124] * 3
    bright = CALLS["house"](background=(2, 0.25, 0, 1), depth="f32")
    assert_array_equal(bright[0, 0], (2, 0.25, 0))
    # A matrix keeps all the digits of a float64.
    far = [1, 0, 96 * 200_001 + 1, 0, 1, 0]
    shifted = texwarp.warp(SOURCE, far, inverse=True, wrap="repeat", alpha="separate")
    assert_array_equal(shifted, np.roll(SOURCE, -1, 1))
    # With a map, the radius is that of white.
    white, twos = np.full((2, 80, 96), [[[255]], [[2]]], "u1")
    for options in [{"radius": 2, "radius_map": white}, {"radius_map": twos}]:
        assert_allclose(
            texwarp.blur(SOURCE, **options), texwarp.blur(SOURCE, 2), atol=1
        )


def test_a_tuple_or_a_list_is_a_batch():
    for call in ["warp", "remap", "sample", "resize", "mips", "sat", "blur"]:
        function, options = CALLS[call].func, CALLS[call].keywords
        for batch in [[SOURCE, Image.fromarray(SOURCE)], (SOURCE, memoryview(SOURCE))]:
            results = function(image=batch, **options)
            assert isinstance(results, list)
            assert list(map(fingerprint, results)) == [fingerprint(CALLS[call]())] * 2


@pytest.mark.parametrize("call", [*PICTURES.split(), "sample", "t.sample", "sat"])
def test_out_is_filled_and_returned(call):
    plain = CALLS[call]()
    out = np.empty_like(plain)
    assert CALLS[call](out=out) is out
    assert_array_equal(out, plain)


def test_stacks_layouts_and_a_value_for_each_image():
    stack, angles = np.stack([SOURCE, SOURCE[::-1]]), [10, 20]
    each = [texwarp.warp(a, size=SIZE, rotate=b) for a, b in zip(stack, angles)]
    turn = partial(texwarp.warp, size=SIZE, rotate=angles)
    assert_array_equal(turn(stack), each)
    assert_array_equal(turn(list(stack), out_layout="NHWC"), each)
    planes = turn(stack.transpose(0, 3, 1, 2), layout="NCHW")
    assert_array_equal(planes.transpose(0, 2, 3, 1), each)


@pytest.mark.parametrize("dtype", ["?", "i1", "i2", "u4", "i4", "u8", "i8", "f8"])
def test_any_type_and_depth_passes_nearest(dtype):
    image = np.dstack([SOURCE, SOURCE]).astype(dtype)
    result = texwarp.resize(image, scale=2, filter="nearest")
    assert fingerprint(result) == fingerprint(image.repeat(2, 0).repeat(2, 1))


def test_a_border_of_zero_is_not_missing():
    shift = partial(texwarp.warp, np.int16([[4, 4]]), [1, 0, 1, 0, 1, 0], nodata=-9)
    assert (shift().tolist(), shift(border=0).tolist()) == ([[-9, 4]], [[0, 4]])


def test_a_masked_array_keeps_its_mask_and_fill_value():
    image = np.ma.masked_equal(np.int16([[4, 8, -9, -9]]), -9)
    result = texwarp.resize(image, (2, 1), filter="box")
    assert (result.tolist(), result.fill_value) == ([[6, None]], -9)


def test_textures_from_files_levels_and_slices():
    expected = texwarp.Texture(ORIGINAL).sample(POINTS)
    levels = texwarp.mips(ORIGINAL)
    for texture in [
        texwarp.Texture(source=levels, kind="2D"),
        texwarp.Texture(tuple(levels), kind=None),
        texwarp.Texture(RELEASED / "chain.ktx2", cache=None),
        texwarp.Texture(str(RELEASED / "chain.dds"), color="srgb", alpha="straight"),
        texwarp.Texture(RELEASED / "tiled.tif", cache=8 << 20),
        texwarp.Texture(RELEASED / "tiled.tif", cache=np.int64(8 << 20)),
    ]:
        assert (texture.size, texture.kind) == ((96, 80), "2d")
        assert_array_equal(texture.sample(POINTS), expected)

    slices = np.arange(6, dtype="f4")[:, None, None] * np.ones((6, 2, 2), "f4")
    for kind, point, options, value in [
        ("array", [0.5, 0.5, 2], {}, 2),
        ("cube", [0, -1, 0], {}, 3),
        ("3d", [0.5, 0.5, 1.25], {}, 5),
        ("3d", [0.5, 0.5, 1.25], {"wrap": ("clamp", "clamp", "repeat")}, 1),
        ("3d", [0.5, 0.5, 1.25], {"wrap": "clamp,repeat"}, 1),
    ]:
        texture = texwarp.Texture(slices, kind=kind)
        assert texture.kind == kind
        assert_allclose(texture.sample([point], **options), [[value]], atol=1e-5)
    line = texwarp.Texture(np.float32([0, 1]), kind="1d")
    assert_array_equal(line.sample([0.25, 0.5]), [[0], [0.5]])
    assert texwarp.Texture(slices, kind="cube").panorama((8, 4)).shape == (4, 8)


WRONG_VALUES = [
    (f"{SAMPLING} resize mips render t.panorama", "filter", "soft", ValueError),
    (f"{SAMPLING} resize mips render t.panorama", "filter", 3, TypeError),
    (f"{FILTERING} sat", "colour", "data", TypeError),
    (f"{FILTERING} sat", "color", "red", ValueError),
    (f"{FILTERING} sat", "alpha", 0.5, TypeError),
    ("resize mips blur sat render", "lod_bias", 1, TypeError),
    ("warp resize render t.panorama", "size", (-1, 2), ValueError),
    ("warp resize render t.panorama", "size", (0, 0), ValueError),
    ("warp resize render t.panorama", "size", (2, 2, 2), ValueError),
    ("warp resize render t.panorama", "size", (2.5, 2.5), TypeError),
    ("warp resize render t.panorama", "size", 5, TypeError),
    ("resize", "size", None, TypeError),
    ("resize", "scale", 2, TypeError),
    ("warp", "matrix", None, TypeError),
    ("warp", "rotate", 5, TypeError),
    ("warp", "matrix", [1, 2, 3], ValueError),
    ("warp", "matrix", np.zeros((3, 3)), ValueError),
    ("warp", "matrix", [1, 0, np.nan, 0, 1, 0], ValueError),
    ("warp", "inverse", 1, TypeError),
    ("turn", "rotate", np.inf, ValueError),
    ("turn", "rotate", (1, 2), TypeError),
    ("quad", "quad", [(0, 0), (1, 0), (1, 1)], ValueError),
    ("warp render", "max_anisotropy", 0, ValueError),
    ("warp render", "max_anisotropy", -1, ValueError),
    ("warp render", "max_anisotropy", 2.5, TypeError),
    ("warp", "lod_bias", np.nan, ValueError),
    ("warp", "lod_bias", [1], TypeError),
    ("warp resize", "wrap", "around", ValueError),
    ("warp resize", "wrap", ["clamp"] * 4, ValueError),
    ("warp resize", "wrap", 1, TypeError),
    ("warp resize", "border", [0] * 5, ValueError),
    ("remap", "positions", np.zeros((4, 4, 3)), ValueError),
    ("sample", "points", np.zeros((3, 5)), ValueError),
    ("mips", "alpha_coverage", 2, ValueError),
    ("blur", "radius", None, TypeError),
    ("blur", "radius", -1, ValueError),
    ("render", "samples", 0, ValueError),
    ("render", "depth", "u7", ValueError),
    ("render", "scene", RELEASED / "absent.toml", OSError),
    ("resize", "backend", "abacus", ValueError),
    ("resize", "crop", (1, 2, 3), ValueError),
    ("resize", "nodata", 256, ValueError),
    ("resize", "nodata", "none", TypeError),
    ("resize", "layout", "WHC", ValueError),
    ("resize", "dtype", "complex64", TypeError),
    ("resize", "mean", (1, 2), ValueError),
    ("resize", "std", 0, ValueError),
    ("resize", "out", np.empty((2, 2, 4), "u1"), ValueError),
    ("resize", "out", np.empty((20, 30, 4), "f4"), TypeError),
    ("resize", "stream", 1, ValueError),
    ("horizon", "visible", (1, 2, 3), ValueError),
    ("turn", "visible", (1, 2), ValueError),
    ("mips", "compress", "bc9", ValueError),
    ("mips", "rip", True, TypeError),
]


@pytest.mark.parametrize(("call", "keyword", "value", "error"), each_call(WRONG_VALUES))
def test_a_wrong_value_keeps_its_exception(call, keyword, value, error):
    with pytest.raises(error):
        call(**{keyword: value})


@pytest.mark.parametrize(
    ("call", "error"),
    [
        (lambda: texwarp.sat(SOURCE.astype(int)), TypeError),
        (lambda: texwarp.sat(SOURCE[None, None]), ValueError),
        (lambda: texwarp.Texture(RELEASED / "absent.png"), OSError),
        (lambda: texwarp.Texture(RELEASED / "jobs.csv"), OSError),
        (lambda: texwarp.Texture(RELEASED / "chain.dds", kind="2d"), TypeError),
        (lambda: texwarp.Texture(RELEASED / "tiled.tif", cache=-1), ValueError),
        (lambda: texwarp.Texture(SOURCE, kind="4d"), ValueError),
        (lambda: texwarp.Texture(SOURCE[0], kind="cube"), ValueError),
        (lambda: texwarp.Texture(SOURCE, filter="ewa"), TypeError),
        (lambda: texwarp.Texture(SOURCE, cache=1 << 20), TypeError),
        (lambda: texwarp.Texture(SOURCE).resize((2, 2), color="data"), TypeError),
        (lambda: texwarp.Texture(SOURCE).resize((2, 2), backend="cpu"), TypeError),
    ],
)
def test_a_wrong_source_keeps_its_exception(call, error):
    with pytest.raises(error):
        call()


def parameters(function, *kinds):
    found = inspect.signature(function).parameters.values()
    return [each.name for each in found if each.kind in kinds]


def test_names_and_the_order_of_arguments():
    texture = texwarp.Texture(SOURCE)
    for function, released in [
        (texwarp.resize, "image size"),
        (texwarp.warp, "image matrix size"),
        (texwarp.remap, "image positions"),
        (texwarp.sample, "image points"),
        (texwarp.mips, "image"),
        (texwarp.sat, "image"),
        (texwarp.blur, "image radius"),
        (texwarp.render, "scene size"),
        (texwarp.Texture, "source"),
        (texture.warp, "matrix size"),
        (texture.resize, "size"),
        (texture.remap, "positions"),
        (texture.sample, "points"),
        (texture.panorama, "size"),
    ]:
        found = parameters(function, inspect.Parameter.POSITIONAL_OR_KEYWORD)
        assert found[: len(released.split())] == released.split()
    names = (
        "Texture VerificationError blur gpus mips remap render resize sample sat warp"
    )
    assert {"DeviceArray", *names.split()} <= set(texwarp.__all__)
    members = "shape ndim dtype device to_numpy __len__ __dlpack__ __dlpack_device__"
    assert {"__cuda_array_interface__", *members.split()} <= set(
        dir(texwarp.DeviceArray)
    )
    assert issubclass(texwarp.VerificationError, Exception)
    assert isinstance(texwarp.gpus(), list) and isinstance(texwarp.__version__, str)


def test_the_signatures_for_ray():
    pytest.importorskip("ray")
    from texwarp.ray import map_images, run_jobs

    inspect.signature(run_jobs).bind(jobs="jobs.csv", backend="cpu", threads=1)
    inspect.signature(map_images).bind(dataset=None, function=None, size=(1, 1))
    shared = {"workers": None, "batch_size": 64}
    for function, defaults in [
        (run_jobs, {"report": None, "skip_existing": False, "memory": None, **shared}),
        (map_images, {"column": "image", **shared}),
    ]:
        assert defaults.items() <= function.__kwdefaults__.items()

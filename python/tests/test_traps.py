"""Calls that take a tensor for a picture, and labels that are given a dtype."""

import warnings

import numpy as np
import pytest
import texwarp
from numpy.testing import assert_array_equal
from PIL import Image

pytestmark = pytest.mark.filterwarnings("error")

RNG = np.random.default_rng(1)
PHOTO = RNG.integers(0, 256, (20, 24, 3), "u1")
UNIT = RNG.random((20, 24, 4), "f4")
LATENTS = RNG.standard_normal((2, 4, 16, 16), "f4")
RGBD = UNIT * np.float32([1, 1, 1, 8])


@pytest.mark.parametrize(
    ("image", "options", "words", "remedy"),
    [
        (
            PHOTO.T,
            {},
            r'\(3, 24, 20\) is taken as 20 channels.*layout="CHW"',
            {"layout": "HWC"},
        ),
        ([PHOTO.T], {}, 'layout="CHW"', {"layout": "CHW"}),
        (LATENTS, {}, 'layout="NCHW"', {"layout": "NHWC"}),
        (np.zeros((1, 32, 7, 7), "f4"), {}, 'layout="NCHW"', {"layout": "NCHW"}),
        (LATENTS, {"layout": "NCHW"}, 'alpha="separate"', {"alpha": "separate"}),
        (RGBD, {}, 'alpha="separate"', {"alpha": "straight"}),
        (RGBD.astype("f2")[::-1, ::-2], {}, 'alpha="separate"', {"filter": "nearest"}),
        (PHOTO, {"mean": [124, 116, 104]}, "mean is far larger.*by 255", {"mean": 0.5}),
        (PHOTO, {"std": 255}, "std is far larger", {"std": 2}),
        (
            UNIT,
            {"mean": 127.5, "std": 127.5},
            "mean is far larger",
            {"mean": 0.5, "std": 0.5},
        ),
    ],
)
def test_each_trap_is_named_once(backend, image, options, words, remedy):
    options = {**options, "backend": backend}
    with pytest.warns(RuntimeWarning, match=words) as caught:
        [texwarp.resize(image, (side, side), **options) for side in (5, 6, 7)]
    assert [warning.filename for warning in caught] == [__file__]
    texwarp.resize(image, (5, 5), **options | remedy)


def test_the_defaults_stay():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        assert texwarp.resize(PHOTO.T, (5, 2)).shape == (2, 5, 20)
        plain = texwarp.resize(RGBD, (5, 5))
    assert_array_equal(plain, texwarp.resize(RGBD, (5, 5), alpha="straight"))


def test_sound_calls_get_no_warning():
    cut_out = UNIT.copy()
    cut_out[..., 3] = 0
    cut_out[2:9, 2:9, 3] = 1
    rung = texwarp.resize(cut_out[:11, :11], scale=1.45)
    assert rung[..., 3].max() > 1.1
    texwarp.resize(rung, (5, 5))
    texwarp.resize(np.zeros((40, 50, 12), "f4"), (5, 5))
    texwarp.resize(np.zeros((0, 9, 9, 4), "f4"), (5, 5))
    texwarp.resize(PHOTO.astype("f4"), (5, 5), mean=127.5, std=127.5)
    texwarp.sat(RGBD)


TYPES = ["?", "u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8", "f2", "f4", "f8"]
LABELS = ["?", "i1", "u4", "i4", "u8", "i8"]


@pytest.mark.parametrize("source", TYPES)
def test_labels_are_cast_as_numpy_casts_them(backend, source):
    if source[0] == "f":
        mask = RNG.integers(0, 100, (6, 9, 5)).astype(source)
    else:
        mask = (
            RNG.integers(-(2**63), 2**63, (6, 9, 5)) >> RNG.integers(0, 64, (6, 9, 5))
        ).astype(source)
    options = {"filter": "nearest", "backend": backend, "verify": True}
    plain = texwarp.resize(mask, (4, 7), **options)
    for dtype in TYPES if source in LABELS else LABELS:
        with np.errstate(over="ignore"):
            expected = plain.astype(dtype)
        cast = texwarp.resize(mask, (4, 7), dtype=dtype, **options)
        assert_array_equal(cast, expected, strict=True)


def test_a_cast_goes_with_the_other_keywords(backend):
    masks = np.stack([PHOTO[..., :1] % 21] * 2)
    options = {
        "rotate": 30,
        "filter": "nearest",
        "border_value": 255,
        "backend": backend,
    }
    plain, out = texwarp.warp(masks, **options), np.zeros((2, 1, 30, 31), "i8")
    assert plain.shape == (2, 30, 31, 1) and plain.max() == 255
    texwarp.warp(masks, dtype="i8", out_layout="NCHW", out=out, **options)
    assert_array_equal(out[:, 0], plain[..., 0])

    masked = np.ma.masked_less(masks[0, ..., 0].astype("i8"), 5)
    nearest = {"filter": "nearest", "backend": backend}
    for call in ({"pad": (9, 9)}, {"size": (9, 9), "crop": (2, 3, 8, 9)}):
        plain, cast = (
            texwarp.resize(masked, dtype=own, **call, **nearest) for own in ("i8", "u1")
        )
        assert_array_equal(cast.data, plain.data.astype("u1"), strict=True)
        assert_array_equal(cast.mask, plain.mask)


def test_a_palettes_indices_are_cast_and_a_pictures_codes_scaled():
    indices = Image.fromarray(PHOTO[..., 0]).convert("P")
    plain = texwarp.resize(indices, (5, 5))
    assert_array_equal(texwarp.resize(indices, (5, 5), dtype="f4"), plain)
    grey = texwarp.resize(np.asarray(indices), (5, 5), filter="nearest", dtype="u2")
    assert_array_equal(grey, 257 * plain.astype("u2"))


@pytest.mark.parametrize("options", [{}, {"filter": "nearest", "mean": 1}])
def test_labels_are_neither_blended_nor_normalised(options):
    with pytest.raises(
        ValueError, match="labels are only cast|need a result of floats"
    ):
        texwarp.resize(PHOTO, (5, 5), dtype="i8", **options)

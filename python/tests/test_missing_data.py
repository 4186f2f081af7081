"""`nodata`, masked arrays, and numbers that are not colours."""

import warnings
from functools import partial

import numpy as np
import pytest
import texwarp
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

Y, X = np.mgrid[:24, :32]
HOLE = X + Y > 30

CALLS = {
    "resize": lambda image, **more: texwarp.resize(image, scale=0.6, **more),
    "warp": lambda image, **more: texwarp.warp(image, rotate=20, **more),
    "remap": lambda image, **more: texwarp.remap(
        image, np.dstack([X, Y]) * 1.3, **more
    ),
    "blur": lambda image, **more: texwarp.blur(image, 2, **more),
    "mips": lambda image, **more: texwarp.mips(image, **more)[2],
}
each_call = pytest.mark.parametrize("call", CALLS.values(), ids=list(CALLS))


@each_call
@pytest.mark.parametrize("dtype", ["i2", "f4", "f8"])
def test_a_plateau_ends_at_its_hole(backend, call, dtype):
    heights = np.where(HOLE, -9999, 500).astype(dtype)
    result = call(heights, nodata=-9999, backend=backend, verify=True)
    assert result.dtype == dtype and set(result.flat) == {500, -9999}


@each_call
@pytest.mark.parametrize("dtype", ["u1", "u2", "i2", "f2", "f4", "f8"])
@pytest.mark.parametrize("channels", [1, 3, 6])
def test_a_masked_array_gives_one(backend, call, dtype, channels):
    mask = np.dstack([HOLE] * channels)
    result = call(
        np.ma.array(np.where(mask, 3, 100), dtype, mask=mask), backend=backend
    )
    assert result.dtype == dtype and set(result.compressed()) == {100}
    marked = call(np.where(mask, np.nan, 1), nodata=np.nan, backend=backend)
    assert_array_equal(result.mask, np.isnan(marked))


def test_an_empty_mask_changes_no_picture(backend, noise):
    photo = noise(20, 30, 3)
    plain = texwarp.resize(photo, scale=0.5, filter="area", backend=backend)
    masked = texwarp.resize(
        np.ma.array(photo), scale=0.5, filter="area", backend=backend
    )
    assert not masked.mask.any() and np.abs(masked.data.astype(int) - plain).max() <= 1


def test_masked_labels_keep_their_numbers(backend):
    labels = np.ma.array([[1 << 40, 7]], mask=[[False, True]])
    moved = texwarp.warp(
        labels, [1, 0, 1, 0, 1, 0], (3, 1), filter="nearest", backend=backend
    )
    assert moved.tolist() == [[None, 1 << 40, None]]


def test_a_list_may_mix_masked_arrays_and_types(backend):
    images = [np.ma.array(np.ones((24, 32), "f4"), mask=HOLE), np.ones((4, 4), "u1")]
    first, second = texwarp.resize(images, (8, 6), backend=backend)
    assert first.mask.any() and second.dtype == "u1" and not second.mask.any()


def test_a_mask_is_never_dropped_in_silence():
    image = np.ma.array(np.ones((24, 32), "f4"), mask=HOLE)
    for call in [texwarp.sat, texwarp.Texture, lambda a: texwarp.sample(a, [[0, 0]])]:
        with pytest.warns(RuntimeWarning, match="ignores an array's mask") as caught:
            call(image)
        assert caught[0].filename == __file__
    with pytest.warns(RuntimeWarning, match="blocks hold no mask"):
        blocks = texwarp.mips(image.astype("u1"), compress="bc4")
    filled = texwarp.mips(image.filled(0).astype("u1"), compress="bc4")
    assert_array_equal(blocks[0], filled[0])


CONVERTING = pytest.mark.parametrize("call", ["resize", "warp", "remap", "blur"])


@CONVERTING
def test_nodata_takes_out_dtype_and_mean(backend, noise, call):
    heights = np.where(HOLE, -9999, 900 * noise(24, 32, dtype="f4")).astype("f4")
    run = partial(CALLS[call], heights, nodata=-9999, backend=backend)
    plain = run()
    assert 0 < np.mean(plain == -9999) < 1
    assert_array_equal(run(dtype="f8"), plain.astype("f8"), strict=True)
    out = np.zeros(plain.shape[::-1], "f4").T
    assert run(out=out, mean=100, std=4) is out
    assert_allclose(out, (plain - 100) / 4, rtol=1e-6, atol=1e-5)


@CONVERTING
@pytest.mark.parametrize("filter", [None, "nearest"])
def test_a_masked_array_takes_out_dtype_and_mean(backend, noise, call, filter):
    photo = np.ma.array(noise(24, 32, 3), mask=np.dstack([HOLE] * 3), fill_value=7)
    options = {"filter": filter} if call != "blur" else {}
    run = partial(CALLS[call], photo, backend=backend, **options)
    plain = run()
    assert 0 < plain.mask.mean() < 1

    scaled = run(dtype="f2", mean=0.5, std=0.25, out_layout="CHW").transpose(1, 2, 0)
    assert scaled.dtype == "f2"
    assert_array_equal(scaled.mask, plain.mask)
    assert_allclose(scaled.compressed(), plain.compressed() / 63.75 - 2, atol=2e-3)

    bare, masked = np.zeros(plain.shape, "u1"), np.ma.zeros(plain.shape, "u1")
    wrapped = run(out=bare)
    assert np.shares_memory(wrapped, bare) and wrapped.fill_value == 7
    assert run(out=masked) is masked
    assert wrapped.tolist() == masked.tolist() == plain.tolist()


@pytest.mark.parametrize("filter", ["box", "nearest"])
def test_nodata_adds_to_a_mask(backend, filter):
    image = np.ma.array(np.int16([[1, 1, 2, 2, 3, 3]]), mask=[[1, 1, 0, 0, 0, 0]])
    result = texwarp.resize(image, (3, 1), nodata=3, filter=filter, backend=backend)
    assert result.tolist() == [[None, 2, None]]


@pytest.mark.parametrize("nodata", [None, -9999])
def test_mips_of_many_bands_are_those_of_each_band(backend, noise, nodata):
    bands = (900 * noise(24, 32, 7, dtype="f4")).astype("i2")
    bands[HOLE, 2:6] = -9999
    run = partial(texwarp.mips, nodata=nodata, backend=backend)
    each = [run(bands[..., band]) for band in range(7)]
    levels = run(bands, verify=True)
    assert len(levels) == 6
    for level, parts in zip(levels, zip(*each)):
        assert_array_equal(level, np.dstack(parts), strict=True)


def test_a_texture_takes_nodata(backend):
    heights = np.where(HOLE, -9999, 500).astype("f4")
    turned = texwarp.Texture(heights, backend=backend).warp(rotate=20, nodata=-9999)
    assert_array_equal(turned, CALLS["warp"](heights, nodata=-9999))


def test_flow_and_ink_are_not_alpha(backend):
    flow = np.tile(np.float32([3, -2]), (8, 8, 1))
    assert_array_equal(texwarp.resize(flow, (3, 3), backend=backend), flow[:3, :3])
    ink = Image.new("CMYK", (8, 8), (200, 100, 50, 0))
    assert texwarp.resize(ink, (1, 1), backend=backend).tolist() == [
        [[200, 100, 50, 0]]
    ]


def test_depth_that_is_mixed_as_srgb_gets_a_warning(backend):
    depth = np.uint16([[1000, 5000]])
    for image in [depth, Image.fromarray(depth)]:
        with pytest.warns(RuntimeWarning, match='color="data"'):
            assert texwarp.resize(image, (1, 1), backend=backend).item() == 3291
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert texwarp.resize(depth, (1, 1), color="data").item() == 3000
        assert texwarp.resize(depth, (1, 1), color="srgb").item() == 3291
        texwarp.resize(depth, (4, 1), filter="nearest")


@pytest.mark.parametrize("dtype", ["f2", "f4", "f8"])
def test_padding_with_nan_passes_verification(backend, dtype):
    options = {"nodata": np.nan, "filter": "nearest", "backend": backend}
    padded = texwarp.resize(np.ones((8, 4), dtype), pad=(8, 8), verify=True, **options)
    assert_array_equal(padded[0], 2 * [np.nan] + 4 * [1] + 2 * [np.nan])

"""The majority filter, against areas that are counted exactly."""

import numpy as np
import pytest
import texwarp
from numpy.testing import assert_array_equal
from PIL import Image

TYPES = ["?", "u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8"]


@pytest.fixture(params=[False, True], ids=["back end", "golden"])
def options(request, backend):
    return {
        "filter": "majority",
        "backend": "golden" if request.param else backend,
        "verify": not request.param,
    }


def labels_of(dtype, *shape, seed=1):
    """With both ends of the type's range, and neighbours that no float tells apart."""
    rng = np.random.default_rng(seed)
    if dtype == "?":
        return rng.random(shape) < 0.5
    limits = np.iinfo(dtype)
    return rng.choice(
        np.array([limits.min, limits.min + 1, 3, limits.max - 1, limits.max], dtype),
        shape,
    )


def counted(labels, size):
    """Each texel is cut into as many parts as there are outputs, so every area is a whole number."""

    def overlaps(texels, outputs):
        parts = np.arange(texels * outputs)
        table = np.zeros((outputs, texels), int)
        np.add.at(table, (parts // texels, parts // outputs), 1)
        return table

    down, across = (
        overlaps(labels.shape[0], size[1]),
        overlaps(labels.shape[1], size[0]),
    )
    classes = np.unique(labels)
    return classes[
        np.argmax([down @ (labels == own) @ across.T for own in classes], axis=0)
    ]


@pytest.mark.parametrize("dtype", TYPES)
def test_a_resize_gives_the_class_with_most_area_and_the_smaller_of_a_tie(
    dtype, options
):
    labels = labels_of(dtype, 24, 42)
    for size in [(21, 12), (28, 16), (13, 11), (1, 1), (63, 36), (42, 24), (5, 50)]:
        ours = texwarp.resize(labels, size, **options)
        assert ours.dtype == labels.dtype
        assert_array_equal(ours, counted(labels, size), str(size))


@pytest.mark.parametrize("dtype", ["u1", "i2", "i8"])
def test_a_warp_and_a_remap_that_scale_give_the_resize(dtype, options):
    labels = labels_of(dtype, 36, 48)
    for step in (2, 3, 1.5):
        size = (int(48 / step), int(36 / step))
        wanted = counted(labels, size)
        assert_array_equal(
            texwarp.warp(labels, np.eye(2, 3) / step, size, **options), wanted
        )
        positions = (np.stack(np.meshgrid(*map(np.arange, size)), -1) + 0.5) * step
        assert_array_equal(texwarp.remap(labels, positions, **options), wanted)


def test_a_turned_footprint_agrees_with_supersampling(options):
    labels = labels_of("i4", 40, 40).repeat(2, 0)
    back = np.array([[2.2, 1.3, -9], [-0.9, 3.1, 14], [0.002, 0.001, 1]])
    ours = texwarp.warp(labels, back, (16, 20), inverse=True, border_value=9, **options)
    fine = texwarp.warp(
        labels,
        back @ np.diag([1 / 40, 1 / 40, 1]),
        (640, 800),
        inverse=True,
        border_value=9,
        filter="nearest",
    )
    classes = np.unique(fine)
    shares = np.stack(
        [(fine == own).reshape(20, 40, 16, 40).mean((1, 3)) for own in classes]
    )
    chosen = np.take_along_axis(shares, np.searchsorted(classes, ours)[None], 0)[0]
    assert 9 in ours and (shares.max(0) - chosen).max() < 0.01


@pytest.mark.parametrize("step", [8, 128])
def test_thin_stripes_do_not_alias(step, options):
    labels = (
        np.where(np.arange(4 * step) % 4 == 0, 1, 2).astype("u1")[None].repeat(step, 0)
    )
    shrink = np.eye(2, 3) / step
    assert (texwarp.warp(labels, shrink, (4, 1), filter="nearest") == 1).all()
    assert (texwarp.warp(labels, shrink, (4, 1), **options) == 2).all()


def test_a_pictures_class_is_its_whole_pixel_and_datas_each_channel(options):
    colors = np.array([[[9, 9, 0], [9, 0, 9], [0, 9, 9]]])
    for dtype in ("u1", "u2"):
        assert texwarp.resize(colors.astype(dtype), (1, 1), **options).tolist() == [
            [[0, 9, 9]]
        ]
    planes = np.tile(colors.astype("u1").T, (1, 100, 100)).transpose(0, 2, 1).copy()
    assert (
        texwarp.resize(planes, (100, 100), layout="CHW", **options).T == [0, 9, 9]
    ).all()
    assert texwarp.resize(colors.astype("i4"), (1, 1), **options).tolist() == [
        [[9, 9, 9]]
    ]
    bands = labels_of("u1", 9, 8, 6)
    assert_array_equal(
        texwarp.resize(bands, (3, 4), **options)[..., 5], counted(bands[..., 5], (3, 4))
    )


@pytest.mark.parametrize("dtype", ["i1", "i2", "i8"])
def test_nodata_wins_only_with_more_than_half(dtype, options):
    labels = np.array([[-1, -1, 5, 4], [-1, -1, -1, 4]], dtype)
    assert texwarp.resize(labels, (1, 2), **options).tolist() == [[-1], [-1]]
    assert texwarp.resize(labels, (1, 2), nodata=-1, **options).tolist() == [[4], [-1]]


def test_a_map_with_no_area_still_votes(options):
    labels = np.uint8([[1, 2, 2, 3, 3, 4]])
    line = [[[1.5, 0.5], [4.5, 0.5], [np.nan, 0]]]
    assert texwarp.remap(labels, line, border_value=7, **options).tolist() == [
        [2, 3, 7]
    ]
    assert (texwarp.remap(labels, np.full((3, 3, 2), 0.5), **options) == 1).all()


def test_labels_are_cast_and_a_palettes_stay_indices(options):
    labels = labels_of("u1", 12, 12)
    wanted = counted(labels, (5, 5))
    assert_array_equal(
        texwarp.resize(labels, (5, 5), dtype="i8", **options),
        wanted.astype("i8"),
        strict=True,
    )
    assert_array_equal(
        texwarp.resize(Image.fromarray(labels).convert("P"), (5, 5), **options), wanted
    )


def test_what_has_no_classes_is_refused():
    labels = np.zeros((4, 4), "u1")
    with pytest.raises(ValueError, match="integers, not float32"):
        texwarp.resize(labels.astype("f4"), (2, 2), filter="majority")
    with pytest.raises(ValueError, match="takes no mask"):
        texwarp.resize(np.ma.masked_equal(labels, 0), (2, 2), filter="majority")
    with pytest.raises(ValueError, match="sample them by nearest"):
        texwarp.sample(labels, [[0.5, 0.5]], filter="majority")
    with pytest.raises(ValueError, match="mixes no labels"):
        texwarp.warp(labels, rotate=9, filter="majority", mag_filter="linear")

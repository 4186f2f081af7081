"""`match="pillow"` against the installed Pillow, and the geometry of `shortest` and `center_crop`."""

import numpy as np
import pytest
import texwarp
from numpy.testing import assert_array_equal
from PIL import Image, ImageOps

FILTERS = {
    "nearest": Image.Resampling.NEAREST,
    "box": Image.Resampling.BOX,
    "bilinear": Image.Resampling.BILINEAR,
    "hamming": Image.Resampling.HAMMING,
    "bicubic": Image.Resampling.BICUBIC,
    "lanczos3": Image.Resampling.LANCZOS,
}


def harsh(rng, width, height, channels):
    """With plenty of black, white and transparent pixels."""
    shape = (height, width) + (channels,) * (channels > 1)
    return rng.integers(-60, 316, shape).clip(0, 255).astype("u1")


def any_case(rng):
    def side():
        return int(2 ** rng.uniform(0, 7.5))

    source, size, box = (side(), side()), [side(), side()], None
    if rng.random() < 0.5:
        ends = np.sort(rng.random((2, 2)), axis=0) * source
        unit = rng.choice([1, 4, 1e9])
        low, high = np.floor(ends[0] * unit) / unit, np.ceil(ends[1] * unit) / unit
        box = (*low.tolist(), *high.tolist())
    for axis in np.flatnonzero(rng.random(2) < 0.2):
        size[axis] = max(1, int(box[axis + 2] - box[axis])) if box else source[axis]
    return harsh(rng, *source, int(rng.integers(1, 5))), tuple(size), box


@pytest.mark.parametrize("filter", FILTERS)
@pytest.mark.parametrize("is_model", [False, True])
def test_random_cases_give_pillows_bytes(filter, is_model, backend):
    rng = np.random.default_rng([FILTERS[filter], is_model])
    for _ in range(80):
        pixels, size, box = any_case(rng)
        ours = texwarp.resize(
            pixels,
            size,
            crop=box,
            filter=filter,
            match="pillow",
            backend="golden" if is_model else backend,
        )
        theirs = Image.fromarray(pixels).resize(size, FILTERS[filter], box)
        assert_array_equal(ours, theirs, f"{pixels.shape} to {size} of {box}")


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_the_default_filter_and_a_copy_are_pillows(channels, backend):
    pixels = harsh(np.random.default_rng(1), 37, 41, channels)
    for size, box in [((20, 9), None), ((37, 41), None), ((5, 6), (2, 3, 7, 9))]:
        ours = texwarp.resize(
            pixels, size, crop=box, match="pillow", backend=backend, verify=True
        )
        assert_array_equal(ours, Image.fromarray(pixels).resize(size, box=box))


def test_the_older_pillow_filters_rows_first(backend):
    image = Image.fromarray(harsh(np.random.default_rng(1), 40, 90, 3))
    rows_first = image.resize((30, 90)).resize((30, 30))
    assert rows_first != image.resize((30, 30))
    assert_array_equal(
        texwarp.resize(
            image, (30, 30), match="pillow-11", backend=backend, verify=True
        ),
        rows_first,
    )


def test_it_combines_with_layouts_types_and_fill(backend):
    frames = np.stack([harsh(np.random.default_rng(i), 120, 90, 3) for i in range(3)])
    options = {"match": "pillow", "backend": backend}
    for size in [(70, 50), (110, 10)]:
        theirs = np.stack(
            [Image.fromarray(frame).resize(size) for frame in frames]
        ).transpose(0, 3, 1, 2)
        planar = frames.transpose(0, 3, 1, 2).copy()
        assert_array_equal(
            texwarp.resize(planar, size, layout="NCHW", **options), theirs
        )
        floats = texwarp.resize(
            frames, size, out_layout="NCHW", mean=0.5, std=0.25, **options
        )
        assert np.abs(floats - (theirs / 255 - 0.5) / 0.25).max() < 1e-6
    bands = np.concatenate(frames, axis=-1)
    assert_array_equal(
        texwarp.resize(bands, (70, 50), **options)[..., 6:],
        Image.fromarray(frames[2]).resize((70, 50)),
    )
    assert_array_equal(
        texwarp.resize(frames[0], fill=(33, 47), **options),
        ImageOps.fit(Image.fromarray(frames[0]), (33, 47)),
    )
    labels = frames[0, ..., 0].astype("i4") - 70000
    assert_array_equal(
        texwarp.resize(labels, (31, 200), filter="nearest", **options),
        Image.fromarray(labels).resize((31, 200), 0),
    )


@pytest.mark.parametrize(
    ("dtype", "keywords", "cause"),
    [
        ("f4", {}, "takes uint8, not float32"),
        ("u1", {"filter": "mitchell"}, "one of its own"),
        ("u1", {"filter": "majority"}, "one of its own"),
        ("u1", {"nodata": 0}, "no nodata"),
        ("u1", {"wrap": "repeat"}, "cannot be used with 'wrap'"),
        ("u1", {"color": "srgb"}, "codes as they are"),
    ],
)
def test_what_pillow_lacks_is_refused(dtype, keywords, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        texwarp.resize(np.zeros((4, 4), dtype), (2, 2), match="pillow", **keywords)


def test_bicubic_is_another_name(noise):
    image = noise(9, 9, 3)
    cubic = texwarp.resize(image, (4, 5), filter="catmull-rom")
    assert_array_equal(texwarp.resize(image, (4, 5), filter="bicubic"), cubic)
    assert_array_equal(texwarp.Texture(image).resize((4, 5), filter="bicubic"), cubic)


@pytest.mark.parametrize(
    "keywords", [{}, {"match": "pillow"}, {"filter": "majority"}, {"filter": "nearest"}]
)
@pytest.mark.parametrize(
    ("side", "rounding", "first"),
    [
        (29, "even", 0),
        (27, "even", 2),
        (27, "down", 1),
        (25, "even", 2),
        (33, "even", -1),
        (33, "down", -2),
    ],
)
def test_a_centre_crop_is_the_middle_of_the_whole(
    keywords, side, rounding, first, backend, noise
):
    image, options = (
        noise(45, 69, 3),
        {"shortest": 20, "backend": backend, "verify": True, **keywords},
    )
    whole = texwarp.resize(image, **options)
    assert whole.shape == (20, 30, 3)
    middle = texwarp.resize(
        image, center_crop=(side, 16), crop_rounding=rounding, **options
    )
    assert_array_equal(
        middle, np.pad(whole, [(0, 0), (2, 2), (0, 0)])[2:18, 2 + first :][:, :side]
    )


def test_a_centre_crop_alone_copies(noise):
    image = noise(8, 9, 4)
    assert_array_equal(texwarp.resize(image, center_crop=(5, 4)), image[2:6, 2:7])


def test_only_the_crop_of_a_huge_result_is_made(backend):
    line = np.arange(60000).astype("u1")[None]
    assert texwarp.resize(
        line, shortest=200, center_crop=(8, 8), backend=backend
    ).shape == (8, 8)

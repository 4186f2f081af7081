"""`crops`, and the transforms that take points and boxes along."""

import io

import numpy as np
import pytest
import texwarp
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

BOXES = np.array(
    [[4, 6, 44, 38], [-10, -5, 12.5, 20], [50, 40, 90, 70], [8, 8, 18, 16]]
)
QUADS = BOXES[:, [[0, 1], [2, 1], [2, 3], [0, 3]]]


def test_crops_are_the_warps_of_their_quads(backend, noise):
    image = noise(48, 64, 3)
    stack = texwarp.crops(image, BOXES, (10, 8), backend=backend, verify=True)
    assert_array_equal(
        stack, [texwarp.warp(image, quad=quad, size=(10, 8)) for quad in QUADS]
    )
    assert_array_equal(stack[3], image[8:16, 8:18])
    assert not stack[1, 0, 0].any() and stack[1, -1, -1].all()
    for quads in (QUADS, QUADS.reshape(-1, 8), QUADS.tolist()):
        assert_array_equal(texwarp.crops(image, quads, (10, 8), backend=backend), stack)
    assert_array_equal(
        texwarp.crops(image, BOXES[:1], (10, 8), backend=backend), stack[:1]
    )
    assert_array_equal(texwarp.crops(Image.fromarray(image), BOXES, (10, 8)), stack)
    planar = texwarp.crops(
        image.transpose(2, 0, 1).copy(), BOXES, (10, 8), layout="CHW", backend=backend
    )
    assert_array_equal(planar, stack.transpose(0, 3, 1, 2))


def test_crops_take_labels_masks_and_out(backend, noise):
    labels = noise(48, 64).astype("i8") // 64
    out = np.empty((4, 8, 10), "i8")
    assert (
        texwarp.crops(
            labels,
            BOXES,
            (10, 8),
            filter="majority",
            border_value=-1,
            out=out,
            backend=backend,
        )
        is out
    )
    assert set(out.flat) == {-1, 0, 1, 2, 3}
    masked = texwarp.crops(
        np.ma.masked_less(noise(48, 64), 9), BOXES, (10, 8), backend=backend
    )
    assert masked.mask[1, 0, 0] and not masked.mask[0].all()


@pytest.mark.parametrize("boxes", [[], np.empty((0, 4)), np.empty((0, 4, 2))])
def test_no_boxes_give_an_empty_stack(boxes, backend, noise):
    stack = texwarp.crops(
        noise(9, 9, 3), boxes, (10, 8), out_layout="NCHW", mean=0.5, backend=backend
    )
    assert (stack.shape, stack.dtype) == ((0, 3, 8, 10), np.float32)


@pytest.mark.parametrize(
    ("boxes", "cause"),
    [
        ([[0, 0, 2, 2], [3, 3, 3, 5]], "box 1 is"),
        ([[0, 0, np.nan, 2]], "box 0 is"),
        ([[[0, 0], [2, 2], [2, 0], [0, 2]]], "convex"),
        ([0, 0, 2, 2], "N x 4"),
    ],
)
def test_a_bad_box_is_named(boxes, cause, noise):
    with pytest.raises(ValueError, match=cause):
        texwarp.crops(noise(9, 9), boxes, (4, 4))


def test_crops_take_one_image(noise):
    with pytest.raises(ValueError, match="one image"):
        texwarp.crops(noise(2, 9, 9, 3), BOXES, (4, 4))


@pytest.mark.parametrize(
    ("function", "keywords"),
    [
        (texwarp.resize, {"size": (50, 70)}),
        (texwarp.resize, {"fit": (50, None)}),
        (texwarp.resize, {"fill": (41, 41)}),
        (texwarp.resize, {"pad": (64, 64)}),
        (texwarp.resize, {"scale": 1.3, "crop": (10.5, 8, 70, 50)}),
        (
            texwarp.resize,
            {"shortest": 45, "center_crop": (39, 50), "crop_rounding": "down"},
        ),
        (texwarp.resize, {"fit": (500, 500), "shrink_only": True}),
        (texwarp.warp, {"rotate": 25}),
        (
            texwarp.warp,
            {"quad": [[5, 3], [80, 9], [76, 55], [6, 50]], "size": (60, 50)},
        ),
        (
            texwarp.warp,
            {"matrix": [[0.9, 0.2, 3], [-0.1, 1.1, 2], [0.001, 0, 1]], "inverse": True},
        ),
    ],
)
def test_a_point_follows_its_image(function, keywords):
    point, (y, x) = (40.3, 27.6), np.mgrid[:61, :90] + 0.5
    spot = np.exp(-((x - point[0]) ** 2 + (y - point[1]) ** 2) / 18).astype("f4")
    result = function(spot, **keywords)
    transform = texwarp.transform(spot, **keywords)
    assert (transform.source_size, transform.size) == ((90, 61), result.shape[::-1])
    centroid = [
        np.average(at + 0.5, weights=result) for at in np.indices(result.shape)[::-1]
    ]
    assert_allclose(transform.points(point), centroid, atol=0.1)
    assert_allclose(transform.inverse().points(transform.points([point])), [point])
    again = texwarp.warp(spot, transform, transform.size, filter="lanczos3")
    assert_allclose(again, result, atol=0.06)


def test_detections_return_from_a_letterbox():
    letterbox = texwarp.transform(
        (1280, 720), pad=(640, 640), filter="bilinear", background="grey", mean=0.5
    )
    assert_array_equal(letterbox, [[0.5, 0, 0], [0, 0.5, 140], [0, 0, 1]])
    assert letterbox.inverse().boxes([[10, 150, 20, 170]]).tolist() == [
        [20, 20, 40, 60]
    ]
    assert letterbox.boxes([]).shape == (0, 4)


def test_a_turned_box_holds_its_corners():
    assert_allclose(
        texwarp.transform((40, 20), rotate=90).boxes([0, 0, 10, 4]),
        [0, 30, 4, 40],
        atol=1e-9,
    )


def test_integer_centres_count_as_opencv_does():
    matrix = [[2, 0, 1], [0, 2, 0], [0, 0, 1]]
    assert_allclose(
        texwarp.transform((9, 9), matrix=matrix, centers="integer"), matrix, atol=1e-12
    )
    assert_allclose(
        texwarp.transform((9, 9), scale=2, centers="integer").points([0, 0]), [0.5, 0.5]
    )


def test_a_point_beyond_the_horizon_has_no_place():
    transform = texwarp.transform((9, 9), matrix=[[1, 0, 0], [0, 1, 0], [0.1, 0, 1]])
    assert np.isnan(transform.points([[1, 1], [-20, 1]])).all(1).tolist() == [
        False,
        True,
    ]


def test_the_source_may_be_any_image_or_a_file():
    exif, file = Image.Exif(), io.BytesIO()
    exif[274] = 6
    image = Image.new("RGB", (30, 20))
    image.save(file, "JPEG", exif=exif)
    for source, keywords in [
        (image, {}),
        (np.zeros((5, 20, 30, 3)), {}),
        (np.zeros((3, 20, 30)), {"layout": "CHW"}),
        (file, {"match": "pillow"}),
    ]:
        assert texwarp.transform(source, scale=2, **keywords).size == (60, 40)
    assert texwarp.transform(file, scale=2).size == (40, 60)
    with pytest.raises(TypeError, match="unexpected keyword argument 'sale'"):
        texwarp.transform(image, sale=2)
    with pytest.raises(ValueError, match="the source is"):
        texwarp.transform((30, -1), scale=2)

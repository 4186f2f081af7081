import cv2
import numpy as np
import pytest
import texwarp
from numpy.testing import assert_allclose, assert_array_equal

DATA = {"color": "data", "alpha": "separate"}


@pytest.mark.parametrize("dtype", ["u1", "u2", "f2", "f4"])
@pytest.mark.parametrize("channels", [(), (1,), (2,), (3,), (4,)])
def test_results_keep_type_and_channels(backend, noise, dtype, channels):
    result = texwarp.resize(
        noise(9, 14, *channels, dtype=dtype), (5, 4), backend=backend, verify=True
    )
    assert (result.shape, result.dtype, result.flags.writeable) == (
        (4, 5, *channels),
        dtype,
        True,
    )


@pytest.mark.parametrize(
    "matrix",
    [
        [[0.9, 0.25, 10], [-0.05, 1.1, 12], [0.0003, 0.0008, 1]],
        [[0.6, -0.7, 90], [0.7, 0.6, -20], [0, 0, 1]],
    ],
)
@pytest.mark.parametrize("inverse", [False, True])
def test_an_opencv_matrix_is_taken_unchanged(backend, noise, matrix, inverse):
    image, matrix, size = noise(120, 160, 3), np.array(matrix), (150, 130)
    flags = cv2.INTER_LINEAR | (cv2.WARP_INVERSE_MAP if inverse else 0)
    theirs = cv2.warpPerspective(image, matrix, size, flags=flags)
    inside = (
        cv2.warpPerspective(np.full((120, 160), 255, "u1"), matrix, size, flags=flags)
        == 255
    )
    ours = texwarp.warp(
        image,
        matrix,
        size,
        inverse=inverse,
        centers="integer",
        filter="bilinear",
        color="data",
        backend=backend,
    )
    assert inside.mean() > 0.4
    assert np.abs(ours.astype(int) - theirs)[inside].max() <= 2


def test_a_list_of_any_sizes_is_one_batch(backend, noise):
    images = [noise(30, 20, 3), noise(7, 50), noise(1, 1, 4, dtype="f4")]
    for image, result in zip(
        images, texwarp.resize(images, (6, 5), backend=backend), strict=True
    ):
        assert_array_equal(result, texwarp.resize(image, (6, 5), backend="cpu"))
    assert texwarp.resize([], (6, 5)) == []


def test_mips_sat_blur_and_remap(backend, noise):
    image = noise(8, 12, dtype="f4")
    levels = texwarp.mips(image, backend=backend)
    assert levels[0] is image and [level.shape for level in levels[1:]] == [
        (4, 6),
        (2, 3),
        (1, 1),
    ]
    assert_allclose(levels[-1], [[image.mean()]], rtol=1e-6)
    assert_allclose(
        texwarp.sat(image, backend=backend), image.cumsum(0, float).cumsum(1)
    )
    assert_allclose(
        texwarp.blur(image, 1, backend=backend)[3, 3], image[2:5, 2:5].mean(), rtol=1e-6
    )
    assert_array_equal(
        texwarp.blur(image, radius_map=np.zeros_like(image), backend=backend), image
    )
    positions = np.dstack(np.meshgrid(np.arange(12)[::-1], np.arange(8)))
    assert_allclose(
        texwarp.remap(image, positions, centers="integer", backend=backend),
        image[:, ::-1],
        atol=1e-6,
    )


def test_a_texture_keeps_its_pixels_and_gives_what_its_image_gives(backend, noise):
    image, matrix = noise(40, 40, 4), [[3, 1, 0], [0, 7, 0]]
    options = {"inverse": True, "wrap": ("repeat", "border"), "border": (1, 0, 0)}
    expected, texture = (
        texwarp.warp(image, matrix, (9, 9), **options, **DATA),
        texwarp.Texture(image, backend=backend, **DATA),
    )
    assert_allclose(
        texture.sample([[0.5 / 40, 1.5 / 40]]), [image[1, 0] / 255], atol=1e-6
    )
    image[:] = 0
    assert_array_equal(texture.warp(matrix, (9, 9), **options), expected)
    assert (texture.size, texture.kind) == ((40, 40), "2d")


def test_textures_of_other_kinds(backend):
    faces = np.arange(6, dtype="f4")[:, None, None] * np.ones((6, 2, 2), "f4")
    assert_array_equal(
        texwarp.Texture(faces, kind="cube", backend=backend).sample(
            [[0, -1, 0], [0, 0, 1]]
        ),
        [[3], [4]],
    )
    assert_array_equal(
        texwarp.Texture(faces, kind="array", backend=backend).sample([[0.5, 0.5, 2]]),
        [[2]],
    )
    levels = [np.zeros(2, "f4"), np.ones(1, "f4")]
    assert_array_equal(
        texwarp.Texture(levels, kind="1d", backend=backend).sample([[0.5, 0.25]]),
        [[0.25]],
    )


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (
            lambda image: texwarp.resize(image.astype(complex), (2, 2)),
            TypeError,
            "not <c16",
        ),
        (lambda image: texwarp.resize(image, (0, 2)), ValueError, "empty"),
        (lambda image: texwarp.resize(image, (-1, 2)), ValueError, "size="),
        (lambda image: texwarp.resize(image[:0], (2, 2)), ValueError, "empty"),
        (lambda image: texwarp.resize(image[0], (2, 2)), ValueError, "H x W"),
        (
            lambda image: texwarp.resize(image, (2, 2), scale=2),
            TypeError,
            "exactly one",
        ),
        (
            lambda image: texwarp.resize(image, (2, 2), filter="soft"),
            ValueError,
            "lanczos3",
        ),
        (
            lambda image: texwarp.resize(image, (2, 2), colour="data"),
            TypeError,
            "colour",
        ),
        (lambda image: texwarp.warp(image, np.zeros((3, 3))), ValueError, "singular"),
        (lambda image: texwarp.sample(image, np.zeros((3, 5))), ValueError, "not 5"),
        (lambda image: texwarp.Texture("missing.png"), OSError, "missing.png"),
    ],
)
def test_wrong_calls_raise_ordinary_exceptions(noise, call, error, words):
    with pytest.raises(error, match=words):
        call(noise(4, 4))


def test_thumbnails_are_bounded_and_padded():
    image = np.full((20, 40, 3), 9, "u1")
    assert texwarp.resize(image, fit=(None, 5)).shape == (5, 10, 3)
    assert texwarp.resize(image, fit="80x", shrink_only=True).shape == (20, 40, 3)
    expected = np.full((2, 10, 10, 3), 255, "u1")
    expected[:, 2:7] = 9
    frames = np.stack([image, image])
    np.testing.assert_array_equal(
        texwarp.resize(frames, pad=(10, 10), background="white", verify=True), expected
    )
    batch = texwarp.resize(
        frames, pad=(10, 10), background="white", out_layout="NCHW", dtype="f4"
    )
    np.testing.assert_allclose(batch, expected.transpose(0, 3, 1, 2) / 255, 1e-6)


def test_a_normal_map_has_unit_vectors_on_every_level(backend):
    image = np.full((4, 4, 3), (128, 128, 200), "u1")
    levels = texwarp.mips(image, normal_map=True, backend=backend, verify=True)
    assert [level.shape[0] for level in levels] == [4, 2, 1]
    assert all(abs(level - np.int16([128, 128, 255])).max() <= 1 for level in levels)
    assert image[0, 0, 2] == 200

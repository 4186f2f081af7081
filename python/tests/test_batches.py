"""Stacks, layouts, number types and `out`, on the host."""

import cv2
import numpy as np
import pytest
import texwarp
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

DATA = {"color": "data", "alpha": "separate"}
RNG = np.random.default_rng(1)
FRAMES = RNG.integers(0, 256, (3, 15, 20, 3), "u1")
MEAN, STD = np.float32([0.485, 0.456, 0.406]), np.float32([0.229, 0.224, 0.225])


def arranged(stack, layout):
    return (
        np.ascontiguousarray(stack.transpose(0, 3, 1, 2)) if layout == "NCHW" else stack
    )


@pytest.mark.parametrize("layout", ["NHWC", "NCHW"])
@pytest.mark.parametrize("out_layout", [None, "NHWC", "NCHW"])
def test_a_stack_gives_a_stack(backend, layout, out_layout):
    expected = np.stack([texwarp.resize(frame, (9, 7)) for frame in FRAMES])
    options = {"size": (9, 7), "backend": backend, "verify": True}
    result = texwarp.resize(
        arranged(FRAMES, layout), layout=layout, out_layout=out_layout, **options
    )
    assert_array_equal(result, arranged(expected, out_layout or layout), strict=True)
    one = texwarp.resize(arranged(FRAMES, layout)[1], layout=layout[1:], **options)
    assert_array_equal(one, arranged(expected, layout)[1])


EACH = [
    (texwarp.warp, "matrix", np.eye(3) + RNG.normal(0, 0.01, (3, 3, 3)), {}),
    (
        texwarp.warp,
        "matrix",
        [np.eye(2, 3) * scale for scale in (0.5, 1, 2)],
        {"inverse": True},
    ),
    (
        texwarp.warp,
        "quad",
        [[0, 0], [9, 0], [9, 9], [0, 9]] + RNG.random((3, 4, 2)),
        {"size": (8, 6)},
    ),
    (texwarp.warp, "rotate", [-20, 0, 33.5], {"size": (8, 6)}),
    (texwarp.resize, "crop", [1, 2, 15, 12] + RNG.random((3, 4)), {"size": (8, 6)}),
    (texwarp.remap, "positions", 15 * RNG.random((3, 4, 5, 2)), {}),
    (texwarp.remap, "positions", list(15 * RNG.random((3, 4, 5, 2))), {}),
    (texwarp.sample, "points", RNG.random((3, 7, 3)), {}),
    (texwarp.blur, "radius_map", 3 * RNG.random((3, 15, 20, 1), "f4"), {}),
]


@pytest.mark.parametrize(("function", "name", "values", "rest"), EACH)
def test_geometry_is_one_for_all_or_one_for_each(backend, function, name, values, rest):
    def run(images, value, **options):
        return function(images, **{name: value}, **rest, **options)

    expected = [run(frame, value) for frame, value in zip(FRAMES, values)]
    for images in (FRAMES, list(FRAMES)):
        result = run(images, values, backend=backend)
        assert type(result) is type(images)
        assert_array_equal(result, expected)
        assert_array_equal(
            run(images, values[1], backend=backend),
            [run(frame, values[1]) for frame in FRAMES],
        )
    with pytest.raises(
        ValueError, match=f"{name} has one value for all .* of the 2, not 3"
    ):
        run(FRAMES[:2], values)


def test_mixed_sizes_fill_one_stack(backend, noise):
    images = [noise(30, 20, 3), noise(7, 50, 3), noise(1, 1, 3)]
    expected = arranged(np.stack(texwarp.resize(images, (6, 5))), "NCHW")
    out = np.zeros((3, 3, 5, 6), "u1")
    assert (
        texwarp.resize(images, (6, 5), out=out, out_layout="CHW", backend=backend)
        is out
    )
    assert_array_equal(out, expected)
    assert_array_equal(
        texwarp.resize(images, (6, 5), out_layout="NCHW", backend=backend), expected
    )
    outs = [np.zeros_like(image) for image in images]
    assert texwarp.blur(images, 1, out=outs, backend=backend) is outs
    assert_array_equal(outs[1], texwarp.blur(images[1], 1))
    with pytest.raises(ValueError, match="different sizes"):
        texwarp.resize(images, scale=0.5, out_layout="NHWC")


def test_out_may_have_any_strides_and_nothing_else_is_written(backend):
    sheet = np.full((20, 30, 4), 7, "u1")
    for view in (sheet[2:9, 3:12, :3], sheet[18:11:-1, 20:2:-2, 2::-1]):
        before = sheet.copy()
        texwarp.resize(FRAMES[0], (9, 7), out=view, backend=backend)
        assert_array_equal(view, texwarp.resize(FRAMES[0], (9, 7)))
        view[:] = 7
        assert_array_equal(sheet, before)
    texture, buffer = texwarp.Texture(FRAMES[0], backend=backend), bytearray(3 * 4 * 5)
    texture.resize((5, 4), out=memoryview(buffer).cast("B", (4, 5, 3)))
    assert buffer == texture.resize((5, 4)).tobytes()


@pytest.mark.parametrize("dtype", ["float16", np.float32, "f8"])
@pytest.mark.parametrize("function", ["resize", "warp", "blur"])
def test_results_are_scaled_and_normalised_as_they_are_stored(backend, dtype, function):
    first = {"resize": (9, 7), "warp": [0.5, 0.1, 0, 0, 0.6, 0], "blur": 1.5}[function]

    def run(**options):
        return getattr(texwarp, function)(
            FRAMES, first, backend=backend, verify=True, **options
        )

    result, tolerance = (
        run(dtype=dtype, mean=MEAN, std=STD),
        max(np.finfo(dtype).eps * 2, 1e-6),
    )
    assert result.dtype == dtype
    assert_allclose(result, (run() / 255 - MEAN) / STD, atol=tolerance)
    assert_allclose(run(dtype=dtype), run() / 255, atol=tolerance)
    assert run(std=2).dtype == np.float32


def test_white_stays_white_in_every_type(backend):
    whites = {"u1": 255, "u2": 65535, "i2": 32767, "f2": 1, "f4": 1, "f8": 1}
    for source, white in whites.items():
        for dtype, expected in whites.items():
            result = texwarp.resize(
                np.full((3, 3), white, source), (1, 1), dtype=dtype, backend=backend
            )
            assert_array_equal(result, np.full((1, 1), expected, dtype), strict=True)


@pytest.mark.parametrize("channels", [5, 6, 7, 8, 1024])
def test_more_than_four_channels_are_data(backend, noise, channels):
    image, options = noise(6, 8, channels), {"rotate": 10, "border": 0.2}
    result = texwarp.warp(image, backend=backend, **options)
    for channel in (0, 3, 4, channels - 1):
        assert_array_equal(
            result[..., channel], texwarp.warp(image[..., channel], **options, **DATA)
        )


def test_int16_and_float64_are_filtered_as_float32(backend):
    heights = RNG.integers(-32768, 32768, (12, 16, 2)).astype("i2")
    options = {"rotate": 17, "filter": "bicubic", "wrap": "clamp"}
    exact = texwarp.warp(heights.astype("f4"), **options, **DATA)
    result = texwarp.warp(heights, backend=backend, **options)
    assert_array_equal(
        result, exact.round().clip(-32768, 32767).astype("i2"), strict=True
    )
    result = texwarp.warp(heights.astype("f8"), backend=backend, **options, **DATA)
    assert_array_equal(result, exact.astype("f8"), strict=True)


@pytest.mark.parametrize("dtype", ["?", "i1", "i2", "u4", ">i4", "i8", "u8", "f8"])
def test_labels_pass_exactly_under_nearest(backend, dtype):
    bits = RNG.integers(-(1 << 62), 1 << 62, (9, 12, 2))
    labels, places = (
        bits > 0 if dtype == "?" else bits.astype(dtype),
        np.arange(108, dtype="u1").reshape(9, 12),
    )
    options = {"rotate": 30, "filter": "nearest", "wrap": "reflect-101"}
    result = texwarp.warp(labels, backend=backend, verify=True, **options)
    assert result.dtype == labels.dtype.newbyteorder("=")
    assert_array_equal(result, labels.reshape(-1, 2)[texwarp.warp(places, **options)])
    if dtype not in ("i2", "f8"):
        with pytest.raises(TypeError, match='holds labels.*filter="nearest"'):
            texwarp.resize(labels, (2, 2))


def test_mips_and_sat_take_stacks_and_planes(backend):
    planes = arranged(FRAMES, "NCHW")
    levels = texwarp.mips(planes, layout="NCHW", backend=backend)
    assert levels[0] is planes and len(levels) == 5
    assert_array_equal(levels[2][1].transpose(1, 2, 0), texwarp.mips(FRAMES[1])[2])
    grid = texwarp.mips(planes, layout="NCHW", rip=True, backend=backend)
    assert_array_equal(
        grid[1][3][2].transpose(1, 2, 0), texwarp.mips(FRAMES[2], rip=True)[1][3]
    )
    assert_array_equal(texwarp.sat(FRAMES, backend=backend), FRAMES.cumsum(1).cumsum(2))


@pytest.mark.parametrize(
    "box", [(3.25, 2.5, 37.75, 30), (10, 5, 26, 17), (12.5, 9.1, 17.2, 13)]
)
def test_a_crop_is_pillows_box(backend, noise, box):
    image = np.pad(noise(30, 40, dtype="f4"), (0, 10))
    theirs = np.asarray(Image.fromarray(image).resize((16, 12), Image.BICUBIC, box))
    ours = texwarp.resize(
        image,
        (16, 12),
        crop=box,
        filter="catmull-rom",
        color="data",
        backend=backend,
        verify=True,
    )
    # At the image's edge Pillow drops the taps that we clamp.
    assert_allclose(ours[1:, 1:], theirs[1:, 1:], atol=1e-5)


def test_reflect_101_is_opencvs(backend, noise):
    image, matrix = noise(9, 11, dtype="f4"), np.array([[1, 0.25, 20], [0, 1, 17.5]])
    theirs = cv2.warpAffine(image, matrix, (60, 50), borderMode=cv2.BORDER_REFLECT_101)
    options = {"wrap": "reflect-101", "backend": backend}
    ours = texwarp.warp(
        image, matrix, (60, 50), centers="integer", filter="bilinear", **options
    )
    assert_allclose(ours, theirs, atol=1e-5)
    assert_allclose(
        texwarp.blur(image, 3, **options), cv2.blur(image, (7, 7)), atol=1e-5
    )


def test_a_pillow_image_is_read_by_its_mode(backend, noise):
    inks = noise(8, 8, 4)
    inks[..., 3] = 0
    cmyk = Image.frombytes("CMYK", (8, 8), inks.tobytes())
    expected = texwarp.resize(inks, (3, 3), **DATA)
    assert_array_equal(texwarp.resize(cmyk, (3, 3), backend=backend), expected)
    assert_array_equal(texwarp.Texture(cmyk, backend=backend).resize((3, 3)), expected)
    rgba = Image.fromarray(inks)
    assert_array_equal(
        texwarp.resize([rgba, cmyk], (3, 3)), [np.zeros_like(expected), expected]
    )

    palette = Image.frombytes("P", (8, 8), RNG.choice(np.uint8([3, 200]), 64).tobytes())
    assert_array_equal(
        texwarp.resize(palette, (5, 3), backend=backend), palette.resize((5, 3))
    )
    for call in (
        lambda: texwarp.resize(palette, (5, 3), filter="box"),
        lambda: texwarp.blur(palette, 1),
    ):
        with pytest.raises(TypeError, match="holds labels"):
            call()


def test_empty_batches():
    assert texwarp.resize(FRAMES[:0], (4, 2), out_layout="NCHW").shape == (0, 3, 2, 4)
    assert texwarp.resize([], (4, 2), dtype="f4") == []
    assert texwarp.sample(FRAMES, np.zeros((0, 2))).shape == (3, 0, 3)


READ_ONLY = np.zeros((3, 7, 9, 3), "u1")
READ_ONLY.flags.writeable = False


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"out": READ_ONLY}, ValueError, "read-only"),
        ({"out": FRAMES[:, :7, :9]}, ValueError, "overlaps an input"),
        (
            {"out": np.zeros((3, 9, 7, 3), "u1")},
            ValueError,
            r"\(3, 9, 7, 3\), and the result \(3, 7, 9, 3\)",
        ),
        (
            {"out": np.zeros((3, 7, 9, 3), "f4")},
            TypeError,
            "float32, and the result uint8",
        ),
        (
            {
                "out": np.lib.stride_tricks.as_strided(
                    READ_ONLY.copy(), strides=(0, 27, 3, 1)
                )
            },
            ValueError,
            "broadcast",
        ),
        ({"out": "array"}, TypeError, "out is an array"),
        ({"layout": "nhwc"}, ValueError, "HWC, CHW, NHWC, NCHW"),
        ({"layout": "CHW"}, ValueError, "C x H x W"),
        ({"out_layout": "CHW"}, ValueError, "NHWC or NCHW"),
        ({"dtype": "i8"}, ValueError, "cannot be scaled to int64"),
        ({"dtype": "c8"}, TypeError, "not complex64"),
        ({"mean": [0, 0]}, ValueError, "each of the 3 channels, not 2"),
        ({"std": [1, 0, 1]}, ValueError, "zero"),
        ({"mean": np.nan}, ValueError, "not finite"),
        ({"mean": 0.5, "dtype": "u1"}, ValueError, "floats"),
        ({"stream": 1}, ValueError, "on the host"),
        ({"crop": (0, 0, 21, 5)}, ValueError, "not within the 20x15"),
        ({"crop": (0, 0, 5)}, ValueError, "crop: .* not 3 numbers"),
    ],
)
def test_a_wrong_call_says_why_and_writes_nothing(options, error, words):
    before = FRAMES.copy()
    with pytest.raises(error, match=words):
        texwarp.resize(FRAMES, (9, 7), **options)
    assert_array_equal(FRAMES, before)


@pytest.mark.parametrize("dtype", ["u1", "f4"])
@pytest.mark.parametrize("channels", [3, 4, 13])
@pytest.mark.parametrize("threads", [1, 2])
def test_planes_and_many_channels_last_give_the_same_bytes(
    noise, dtype, channels, threads
):
    last = noise(2, 90, 70, channels, dtype=dtype)
    planes = np.ascontiguousarray(last.transpose(0, 3, 1, 2))
    options = {"wrap": "border", "border": 0.5, "backend": "cpu", "threads": threads}
    for size in [(31, 40), (170, 333)]:
        result = texwarp.resize(last, size, **options)
        assert_array_equal(
            texwarp.resize(planes, size, layout="NCHW", **options),
            result.transpose(0, 3, 1, 2),
        )

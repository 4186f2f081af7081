"""Sums and .npy files, against NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
@pytest.mark.parametrize(
    ("dtype", "sum_type"), [("u1", "u4"), ("u2", "u8"), ("f2", "f8"), ("f4", "f8")]
)
def test_sums_equal_cumsum(texwarp, noise, dtype, sum_type, channels):
    image = noise(211, 333, channels, dtype)
    expected = image.cumsum(0, dtype=sum_type).cumsum(1, dtype=sum_type)
    sums = texwarp.array("sat", texwarp.store(image))
    if dtype == "f4":
        # These sums alone are rounded, so the order of the additions shows.
        assert_allclose(sums, expected, rtol=1e-13, strict=True)
    else:
        assert_array_equal(sums, expected, strict=True)


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize(
    "dtype", ["u1", "<u2", ">u2", "<f2", ">f2", "<f4", ">f4", "<f8", ">f8"]
)
@pytest.mark.parametrize("channels", [1, 3])
def test_arrays_are_read(texwarp, noise, channels, dtype, order):
    image = np.asarray(noise(5, 7, channels, dtype), order=order)
    expected = image.astype(dtype[-2:])
    assert_array_equal(texwarp.decode(texwarp.store(image)), expected, strict=True)


@pytest.mark.parametrize("version", [(1, 0), (2, 0), (3, 0)])
def test_every_version_is_read(texwarp, noise, version):
    image = noise(5, 7, 4)
    with (texwarp.folder / "a.npy").open("wb") as file:
        np.lib.format.write_array(file, image, version)
    assert_array_equal(texwarp.decode("a.npy"), image, strict=True)


@pytest.mark.parametrize(
    ("shape", "dtype", "cause"),
    [
        ((2, 2), "i8", "int64 holds labels"),
        ((2, 2), "c8", 'c8" is not supported'),
        ((2, 2), "O", 'O" is not supported'),
        ((2, 2), "u1,f4", "an array of records"),
        ((), "u1", "H x W"),
        ((4,), "u1", "H x W"),
        ((1, 1, 1025), "f4", "1 to 1024 channels"),
        ((0, 2), "f8", "empty"),
    ],
)
def test_other_arrays_are_refused(texwarp, shape, dtype, cause):
    path = texwarp.store(np.zeros(shape, dtype))
    assert cause in texwarp.run("sat", path, "-o", "a.npy", status=1)


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("dtype", ["?", "i1", ">i2", "u4", ">i4", "i8", "u8", "f8"])
@pytest.mark.parametrize("shape", [(4, 6), (4, 6, 1), (4, 6, 7), (2, 4, 6, 3)])
def test_any_type_and_depth_passes_under_nearest(texwarp, shape, dtype, order):
    bits = np.random.default_rng(1).integers(-(1 << 62), 1 << 62, shape)
    array = np.asarray(bits > 0 if dtype == "?" else bits.astype(dtype), order=order)
    result = texwarp.array(
        "warp", texwarp.store(array), "--rotate", 90, "--filter", "nearest", "--verify"
    )
    expected = np.rot90(array, axes=(1, 2) if len(shape) == 4 else (0, 1))
    assert_array_equal(
        result, expected.astype(array.dtype.newbyteorder("=")), strict=True
    )


@pytest.mark.parametrize(("dtype", "channels"), [("i2", 2), ("f8", 3), ("u2", 9)])
def test_data_is_filtered_and_keeps_its_type(texwarp, dtype, channels):
    array = (
        np.random.default_rng(1).integers(-500, 500, (4, 8, channels)) * 32
    ).astype(dtype)
    means, path = (
        array.reshape(2, 2, 4, 2, -1).mean((1, 3)).astype(dtype),
        texwarp.store(array),
    )
    assert_array_equal(
        texwarp.array("resize", path, "--scale", 0.5, "--filter", "box"),
        means,
        strict=True,
    )
    assert_array_equal(texwarp.array("sat", path), array.cumsum(0, float).cumsum(1))
    texwarp.run("mips", path, "-o", "{level}.npy")
    texwarp.run("mips", path, "--rip", "-o", "{level}.npy")
    for name, expected in [("0", array), ("1", means), ("0_0", array), ("1_1", means)]:
        assert_array_equal(
            np.load(texwarp.folder / f"{name}.npy"), expected, strict=True
        )
    assert np.load(texwarp.folder / "3_0.npy").shape == (4, 1, channels)
    np.save(texwarp.folder / "points.npy", [[0.125, 0.25]])
    white = 65535 if dtype == "u2" else 1
    assert_allclose(
        texwarp.array("sample", path, "--points", "points.npy"),
        [means[0, 0] / white],
        rtol=1e-6,
    )


def test_such_an_array_goes_only_to_another_array_file(texwarp):
    for array in [np.zeros((4, 4), "i2"), np.zeros((4, 4, 5), "u1")]:
        said = texwarp.run(
            "resize", texwarp.store(array), "--scale", 2, "-o", "a.png", status=1
        )
        assert "another .npy file" in said
    texwarp.run("resize", texwarp.store(np.ones((4, 4))), "--scale", 2, "-o", "a.png")

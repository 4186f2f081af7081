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
    expected = image.astype(dtype[-2:].replace("f8", "f4"))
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
        ((2, 2), "i8", "an image of int64 is not supported"),
        ((2, 2), "c8", 'c8" is not supported'),
        ((2, 2), "O", 'O" is not supported'),
        ((2, 2), "u1,f4", "an array of records"),
        ((), "u1", "H x W"),
        ((4,), "u1", "H x W"),
        ((3, 8, 8), "f4", "1 to 4 channels, not [3, 8, 8]"),
        ((0, 2), "f8", "empty"),
    ],
)
def test_other_arrays_are_refused(texwarp, shape, dtype, cause):
    path = texwarp.store(np.zeros(shape, dtype))
    assert cause in texwarp.run("sat", path, "-o", "a.npy", status=1)

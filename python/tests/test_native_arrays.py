"""The native code checks for itself each array that it is given."""

import numpy as np
import pytest
import texwarp
from numpy.lib.stride_tricks import as_strided
from numpy.testing import assert_array_equal
from texwarp import _native, _sources

IMAGE = np.arange(8 * 6 * 2, dtype="f4").reshape(8, 6, 2)


@pytest.fixture(scope="module")
def engine():
    return _native.Engine("cpu", 1, 0.0, [])


@pytest.fixture(autouse=True)
def no_conversions(monkeypatch):
    """The package would convert most of these arrays before the native code reads them."""
    monkeypatch.setattr(_sources, "readable", lambda array: array)
    monkeypatch.setattr(
        _sources, "describe", lambda image: (image, None, None, False, False, False)
    )
    monkeypatch.setattr(_sources, "held_operand", lambda _, value, *rest: value)


def run(function, image, **keywords):
    return getattr(texwarp, function)(image, backend="cpu", threads=1, **keywords)


# These are read in place as images. A source may have any strides.
IMAGES = {
    "positions": lambda engine, array: run("remap", IMAGE, positions=array),
    "radii": lambda engine, array: run("blur", IMAGE, radius_map=array),
    "level": lambda engine, array: _native.Texture(engine, [array], "2d", 1, {}),
}
ENTRIES = {"source": lambda engine, array: run("sat", array), **IMAGES}


class Claim:
    def __init__(self, array, **changes):
        self.array = array
        self.__array_interface__ = {**array.__array_interface__, **changes}


def at_address(address):
    return np.asarray(Claim(IMAGE, data=(address, True)))


STRIDED = {
    "every other column": (IMAGE[:, ::2], "not contiguous"),
    "mirrored": (IMAGE[:, ::-1], "not contiguous"),
    "swapped channels": (IMAGE[..., ::-1], "not contiguous"),
    "one channel of two": (IMAGE[..., :1], "not contiguous"),
    "fortran": (np.asfortranarray(IMAGE), "not contiguous"),
    "a pixel as a long row": (
        np.broadcast_to(IMAGE[0, 0], (1, 9999, 2)),
        "not contiguous",
    ),
    "upside down": (IMAGE[::-1], "descend"),
    "a row as many": (np.broadcast_to(IMAGE[0], IMAGE.shape), "overlap"),
    "overlapping rows": (as_strided(IMAGE, strides=(8, 8, 4)), "overlap"),
}
BAD = {
    "rows between items": (as_strided(IMAGE, (4, 6, 2), (50, 8, 4)), "not aligned"),
    "odd address": (
        np.frombuffer(bytes(97), "f4", offset=1).reshape(2, 6, 2),
        "not aligned",
    ),
    "overflowing rows": (as_strided(IMAGE, strides=(1 << 62, 8, 4)), "end of memory"),
    "last address": (at_address((1 << 64) - 8), "end of memory"),
    "empty": (IMAGE[:0], "empty"),
    "five axes": (IMAGE[None, None], "H x W"),
}


@pytest.mark.parametrize("entry", ENTRIES)
@pytest.mark.parametrize("layout", BAD)
def test_a_layout_that_cannot_be_read_is_refused(engine, entry, layout):
    with pytest.raises(ValueError, match=BAD[layout][1]):
        ENTRIES[entry](engine, BAD[layout][0])


@pytest.mark.parametrize("layout", STRIDED)
def test_only_a_source_may_have_any_strides(engine, layout):
    array, words = STRIDED[layout]
    assert_array_equal(run("sat", array), array.cumsum(0, float).cumsum(1))
    for entry in IMAGES.values():
        with pytest.raises(ValueError, match=words):
            entry(engine, array)


@pytest.mark.parametrize("entry", ENTRIES)
@pytest.mark.parametrize("dtype", ["c8", "O", np.dtype("f4").newbyteorder()])
def test_another_type_is_refused(engine, entry, dtype):
    with pytest.raises(TypeError, match="an image holds"):
        ENTRIES[entry](engine, IMAGE.astype(dtype))


@pytest.mark.parametrize("entry", IMAGES)
def test_an_image_holds_no_doubles(engine, entry):
    with pytest.raises(ValueError, match="an image holds"):
        IMAGES[entry](engine, IMAGE.astype("f8"))


@pytest.mark.parametrize(
    "points",
    [
        IMAGE[0, ::2],
        IMAGE[0, ::-1],
        IMAGE[0, :1, ::-1],
        IMAGE[0].T,
        IMAGE[0].astype("f2"),
    ],
)
def test_points_are_contiguous_floats(engine, points):
    with pytest.raises(ValueError, match="contiguous|descend|float32"):
        run("sample", IMAGE, points=points)


@pytest.mark.parametrize("entry", ENTRIES)
@pytest.mark.parametrize("address", [0, 4096, IMAGE.ctypes.data])
def test_no_address_is_taken_from_what_is_no_ndarray(engine, entry, address):
    class Disguised(Claim):
        __class__ = np.ndarray

    for claim in (Claim, Disguised):
        with pytest.raises(TypeError, match="numpy.ndarray"):
            ENTRIES[entry](engine, claim(IMAGE, data=(address, True)))


def test_a_subclass_is_read_where_numpy_keeps_it(engine):
    class Subclass(np.ndarray):
        __array_interface__ = Claim(IMAGE, data=(4096, True)).__array_interface__
        __array_struct__ = at_address(4096).__array_struct__

    table = run("sat", IMAGE.view(Subclass))
    assert_array_equal(table, texwarp.sat(IMAGE, backend="cpu"))


@pytest.mark.parametrize(
    "view",
    [
        IMAGE[2:6, 1:4],
        IMAGE[::-1][:1],
        IMAGE[:, ::-1][:, :1],
        IMAGE[:, :1, ::-1][..., :1],
    ],
)
def test_crops_and_axes_of_one_item_are_read(engine, view):
    table = run("sat", view)
    assert_array_equal(table, view.cumsum(0, float).cumsum(1))


@pytest.mark.parametrize(
    ("dtype", "value"),
    [
        ("u1", 255),
        ("u1", 1),
        ("u2", 300),
        ("i1", -1),
        ("i2", -7),
        ("u4", 2**32 - 1),
        ("i8", -(2**40)),
        ("?", True),
        ("f2", 0.25),
        ("f8", -9999),
    ],
)
@pytest.mark.parametrize("channels", [1, 3, 4, 6])
def test_a_border_value_is_a_stored_number(backend, dtype, value, channels):
    image = np.zeros((2, 2, channels), dtype)
    options = {"border_value": value, "filter": "nearest", "backend": backend}
    expected = np.pad(image, [(0, 0), (1, 1), (0, 0)], constant_values=value)
    for result in [
        texwarp.warp(image, [1, 0, 1, 0, 1, 0], (4, 2), verify=True, **options),
        texwarp.resize(image, pad=(4, 2), verify=True, **options),
    ]:
        assert_array_equal(result, expected, strict=True)


def test_a_border_value_is_filtered_and_checked(backend):
    image, options = np.zeros((1, 1, 3), "u1"), {"wrap": "border", "color": "data"}
    mean = texwarp.blur(image, 1, border_value=(9, 90, 180), backend=backend, **options)
    assert_array_equal(mean[0, 0], [8, 80, 160])
    for value, words in [
        (256, "cannot hold"),
        (0.5, "cannot hold"),
        ((1, 2), "2 for 3"),
    ]:
        with pytest.raises(ValueError, match=words):
            texwarp.blur(image, 1, border_value=value, **options)

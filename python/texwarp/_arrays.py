"""Whatever holds numbers, as arrays that the native code can read in place."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

_IMAGE_TYPES = frozenset(map(np.dtype, ["u1", "u2", "f2", "f4"]))


def as_array(source: Any) -> Array:
    if isinstance(source, np.ndarray):
        return source
    if hasattr(source, "__dlpack__") and not hasattr(source, "__array__"):
        return np.from_dlpack(source)
    return np.asarray(source)


def as_image(source: Any) -> Array:
    """Copies only if the rows are not contiguous, ascending and aligned."""
    array = as_array(source)
    if array.dtype not in _IMAGE_TYPES:
        native = array.dtype.newbyteorder("=")
        if native not in _IMAGE_TYPES:
            raise TypeError(
                f"an image holds uint8, uint16, float16 or float32, not {array.dtype}: "
                "convert it with astype"
            )
        array = array.astype(native)
    flags = array.flags
    if flags.aligned and (flags.c_contiguous or _has_plain_rows(array)):
        return array
    return array.copy(order="C")


def _has_plain_rows(array: Array) -> bool:
    row = array[0]
    return bool(
        array.ndim > 1
        and row.flags.c_contiguous
        and row.nbytes <= array.strides[0] < 1 << 32
    )


def as_floats(source: Any) -> Array:
    with np.errstate(over="ignore"):
        return np.require(as_array(source), np.float32, ["C", "A"])


def as_points(source: Any) -> Array:
    points = as_floats(source)
    return points[:, None] if points.ndim == 1 else points

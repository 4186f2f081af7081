"""Whatever holds numbers, as arrays that the native code can read in place."""

from __future__ import annotations

from typing import Any

import numpy as np

from ._device import is_on_gpu, to_numpy
from ._libraries import detached, is_tensor, name_of_type
from ._types import Array

_IMAGE_TYPES = frozenset(map(np.dtype, ["u1", "u2", "f2", "f4"]))
_IN_EITHER_ORDER = _IMAGE_TYPES | {dtype.newbyteorder() for dtype in _IMAGE_TYPES}


def as_array(source: Any) -> Array:
    """Waits for an array on a GPU, and copies it."""
    if isinstance(source, np.ndarray):
        return source
    if is_on_gpu(source):
        return to_numpy(source)
    if is_tensor(source):
        tensor = detached(source)
        source = tensor.float() if name_of_type(tensor.dtype) == "bfloat16" else tensor
    if hasattr(source, "__dlpack__") and not hasattr(source, "__array__"):
        return np.from_dlpack(source)
    return np.asarray(source)


def is_image(array: Array) -> bool:
    """Whether the kernels take its type and its channels as they are."""
    has_few_channels = array.ndim < 3 or (array.ndim == 3 and array.shape[2] <= 4)
    return has_few_channels and array.dtype in _IN_EITHER_ORDER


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

"""The images of a call, and its map or its points, as the native code takes them."""

from __future__ import annotations

import sys
from typing import Any, NamedTuple

import numpy as np

from . import _native
from ._arrays import as_array, as_floats, as_image, as_points
from ._device import StreamOrder, is_on_gpu
from ._libraries import detached, is_tensor, tensor_memory
from ._types import Array


class Meaning(NamedTuple):
    """What an image's numbers are, unless the call says otherwise."""

    color: str | None = None
    alpha: str | None = None
    holds_labels: bool = False


_LABELS = Meaning("data", "separate", holds_labels=True)
_PILLOW_MODES = {
    **dict.fromkeys(["1", "P", "PA"], _LABELS),
    **dict.fromkeys(["CMYK", "YCbCr", "LAB", "HSV"], Meaning("data", "separate")),
    **dict.fromkeys(["La", "RGBa"], Meaning(alpha="premultiplied")),
    "RGBX": Meaning(alpha="separate"),
}


def meaning_of(image: Any) -> Meaning | None:
    """That of a Pillow image whose mode is not grey or RGB, with or without alpha."""
    pillow = sys.modules.get("PIL.Image")
    return (
        _PILLOW_MODES.get(image.mode)
        if pillow and isinstance(image, pillow.Image)
        else None
    )


def describe(image: Any) -> tuple[Any, str | None, str | None, bool, bool, bool]:
    """Of what is no ndarray: its numbers unless they are on a GPU, its Meaning, whether it is 16-bit grey,
    and whether it is a tensor."""
    if is_tensor(image):
        return _numbers_of_tensor(image), None, None, False, False, True
    if isinstance(image, _native.Memory):
        return None if image.is_on_gpu else image, None, None, False, False, False
    is_deep_grey = str(getattr(image, "mode", "")).startswith("I;16")
    array = None if is_on_gpu(image) else as_array(image)
    return (array, *(meaning_of(image) or Meaning()), is_deep_grey, False)


def _numbers_of_tensor(tensor: Any) -> Any:
    if tensor.is_cuda:
        return None
    tensor = detached(tensor)
    if tensor.dtype is sys.modules["torch"].bfloat16:
        return tensor_memory(tensor)
    # The protocols lead to this method too, by way of several microseconds of Python.
    return tensor.numpy()


def readable(array: Array) -> Array:
    """For one that is not aligned, is in the other byte order, or has a type that will be refused."""
    if array.dtype.kind not in "biuf":
        return array
    return array.astype(array.dtype.newbyteorder("="), order="C")


# For each keyword that is an array: how the host reads it, and how many axes one image's has.
_OPERANDS = {
    "positions": (as_floats, 3),
    "radius_map": (as_image, 3),
    "points": (as_points, 2),
    "gradient": (as_array, 3),
}


def held_operand(name: str, value: Any, is_batch: bool, order: StreamOrder) -> Any:
    """Converts a map or points. One for each image of a batch becomes a list."""
    convert, axes = _OPERANDS[name]
    is_list = is_batch and isinstance(value, (list, tuple)) and len(value) > 0
    if is_list and (is_on_gpu(value[0]) or np.ndim(value[0]) == axes):
        return [
            order.borrow(each) if is_on_gpu(each) else convert(each) for each in value
        ]
    if is_on_gpu(value) or isinstance(value, _native.Memory):
        memory = order.borrow(value) if is_on_gpu(value) else value
        if is_batch and len(memory.shape) == axes + 1:
            return [(memory, index) for index in range(memory.shape[0])]
        return memory
    array = as_array(value)
    is_stack = is_batch and array.ndim == axes + 1
    return list(map(convert, array)) if is_stack else convert(array)


_MATRIX_SHAPES = frozenset([(2, 3), (3, 3), (6,), (9,)])


def held_matrices(value: Any, is_batch: bool, order: StreamOrder) -> Any:
    """Matrices of floats on the images' GPU stay there, and so need not be waited for."""
    if not (order.memories and is_on_gpu(value)):
        return value
    seen = StreamOrder(order.stream).borrow(value)
    shape = tuple(seen.shape)
    is_each = is_batch and shape[1:] in _MATRIX_SHAPES and shape[0] > 0
    is_beside = seen.gpu() == order.memories[0].gpu()
    is_usual = "float" in seen.dtype and (is_each or shape in _MATRIX_SHAPES)
    if not (is_beside and is_usual):
        return value
    memory = order.borrow(value)
    indices = range(shape[0]) if is_each else [None]
    return _native.OnGpu([(memory, index) for index in indices])

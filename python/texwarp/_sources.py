"""The images of a call, and its map or its points, as the native code takes them."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from typing import Any, NamedTuple, Optional

import numpy as np

from ._arrays import as_array, as_floats, as_image, as_points
from ._device import StreamOrder, is_on_gpu
from ._engines import warn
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


Source = tuple[Any, Optional[Array], Optional[str], Optional[str]]
"""An ndarray, or a native Memory or Texture; its mask; and the colour and the alpha of its Meaning."""

_MAY_BE_DATA = (
    '16-bit grey is filtered as sRGB: give color="data" for depths or other measurements, '
    'or color="srgb" for a picture'
)


def is_nearest(keywords: dict[str, Any]) -> bool:
    return str(keywords.get("filter")).strip().lower() == "nearest"


def sources_of(
    function: str,
    images: Sequence[Any],
    has_masks: bool,
    keywords: dict[str, Any],
    order: StreamOrder,
) -> list[Source]:
    """A palette's image takes `nearest` unless the call names a filter, as in Pillow."""
    sources: list[Source] = []
    palettes, has_deep_grey = 0, False
    for image in images:
        color = alpha = None
        mask = np.ma.getmaskarray(image) if has_masks else None
        if isinstance(image, np.ndarray):
            has_deep_grey |= image.ndim == 2 and image.dtype.char == "H"
            pixels: Any = _readable(image)
        else:
            has_deep_grey |= str(getattr(image, "mode", "")).startswith("I;16")
            color, alpha, holds_labels = meaning_of(image) or Meaning()
            palettes += holds_labels
            pixels = (
                order.borrow(image) if is_on_gpu(image) else _readable(as_array(image))
            )
        sources.append((pixels, mask, color, alpha))
    is_mixed = has_deep_grey and function != "sat" and not is_nearest(keywords)
    if is_mixed and "color" not in keywords:
        warn(_MAY_BE_DATA)
    if palettes and function not in ("sat", "sample"):
        can_copy = function in ("resize", "warp", "remap")
        if can_copy and palettes == len(images):
            keywords.setdefault("filter", "nearest")
        if not (can_copy and is_nearest(keywords)):
            raise TypeError(
                "an image of mode 1, P or PA holds labels, which only resize, warp and remap "
                'pass, with filter="nearest". To filter it, convert it to RGB'
            )
    return sources


def _readable(array: Array) -> Array:
    if (array.flags.aligned and array.dtype.isnative) or array.dtype.kind not in "biuf":
        return array
    return array.astype(array.dtype.newbyteorder("="), order="C")


# For each keyword that is an array: how the host reads it, and how many axes one image's has.
_OPERANDS = {
    "positions": (as_floats, 3),
    "radius_map": (as_image, 3),
    "points": (as_points, 2),
}


def hold_operand(keywords: dict[str, Any], is_batch: bool, order: StreamOrder) -> None:
    """Converts the map or the points in place. One for each image of a batch becomes a list."""
    for name in _OPERANDS.keys() & keywords.keys():
        value, (convert, axes) = keywords[name], _OPERANDS[name]
        is_list = is_batch and isinstance(value, (list, tuple)) and len(value) > 0
        if is_list and (is_on_gpu(value[0]) or np.ndim(value[0]) == axes):
            keywords[name] = [
                order.borrow(each) if is_on_gpu(each) else convert(each)
                for each in value
            ]
        elif is_on_gpu(value):
            memory = keywords[name] = order.borrow(value)
            if is_batch and len(memory.shape) == axes + 1:
                keywords[name] = [(memory, index) for index in range(memory.shape[0])]
        else:
            array = as_array(value)
            is_stack = is_batch and array.ndim == axes + 1
            keywords[name] = list(map(convert, array)) if is_stack else convert(array)


_MATRIX_SHAPES = frozenset([(2, 3), (3, 3), (6,), (9,)])


def hold_matrices(
    keywords: dict[str, Any], is_batch: bool, order: StreamOrder
) -> list[tuple[Any, int | None]] | None:
    """Takes matrices of floats that lie on the images' GPU, and so need not be waited for."""
    if not (order.memories and is_on_gpu(keywords.get("matrix"))):
        return None
    seen = StreamOrder(order.stream).borrow(keywords["matrix"])
    shape = tuple(seen.shape)
    is_each = is_batch and shape[1:] in _MATRIX_SHAPES and shape[0] > 0
    is_beside = seen.gpu() == order.memories[0].gpu()
    is_usual = seen.dtype in ("float32", "float64") and (
        is_each or shape in _MATRIX_SHAPES
    )
    if not (is_beside and is_usual):
        return None
    memory = order.borrow(keywords.pop("matrix"))
    if is_each:
        return [(memory, index) for index in range(shape[0])]
    return [(memory, None)]

"""Keywords that hold a few numbers, as the lists that the native code reads."""

from __future__ import annotations

from typing import Any

from ._arrays import as_array

# How many numbers one value has, for the keywords that may have a value for each image.
_GEOMETRY = {"matrix": (6, 9), "quad": (8,), "boxes": (8,), "crop": (4,)}


def flattened(name: str, value: Any, is_batch: bool) -> Any:
    """A value for each image of a batch becomes a list of lists."""
    array = as_array(value)
    if name == "rotate":
        is_each = array.ndim and array.size
        return array.reshape(len(array), -1).tolist() if is_each else array
    is_one = array.size in (0, *_GEOMETRY.get(name, [array.size]))
    is_each = is_batch and array.ndim > 1 and not is_one
    return array.reshape((len(array), -1) if is_each else -1).tolist()

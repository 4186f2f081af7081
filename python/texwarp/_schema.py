"""Keywords that hold a few numbers, as the lists that the native code reads."""

from __future__ import annotations

from typing import Any

from . import _native
from ._arrays import as_array

_OF_ANY_SHAPE = frozenset(
    name
    for _, keywords, _ in _native.signatures()
    for name, kind, *_ in keywords
    if kind in ("Color", "Stored", "Matrix", "Quad", "Crop", "Position")
)

# How many numbers one value has, for the keywords that may have a value for each image.
_GEOMETRY = {"matrix": (6, 9), "quad": (8,), "crop": (4,)}


def flattened(keywords: dict[str, Any], is_batch: bool = False) -> dict[str, Any]:
    """Converts them in place. A value for each image of a batch becomes a list of lists."""
    for name in _OF_ANY_SHAPE.intersection(keywords):
        if not isinstance(keywords[name], str):
            array = as_array(keywords[name])
            is_one = array.size in (0, *_GEOMETRY.get(name, [array.size]))
            is_each = is_batch and array.ndim > 1 and not is_one
            keywords[name] = array.reshape((len(array), -1) if is_each else -1).tolist()
    if is_batch and not isinstance(keywords.get("rotate", 0), (str, int, float)):
        angles = keywords["rotate"] = as_array(keywords["rotate"])
        if angles.ndim and angles.size:
            keywords["rotate"] = angles.reshape(len(angles), -1).tolist()
    return keywords

"""The keywords of each function, as the library derives them from its options."""

from __future__ import annotations

from typing import Any, NamedTuple

from . import _native
from ._arrays import as_array


class Keyword(NamedTuple):
    kind: str
    """A variant of `Kind` in host/src/jobs/args/spec.rs, such as Switch, Choice or Size."""
    choices: tuple[str, ...]
    default: bool | float | str | None
    """None if the keyword has none, or if it depends on the call."""
    help: str


class Signature(NamedTuple):
    keywords: dict[str, Keyword]
    excluded: dict[str, str]
    """The flags that are no keywords, and why."""


def _default(kind: str, text: str | None) -> bool | float | str | None:
    if kind == "Switch":
        return text == "true"
    if text is None:
        return None
    if kind == "Integer":
        return int(text)
    return float(text) if kind in ("Single", "Double", "Angle") else text


SIGNATURES: dict[str, Signature] = {
    function: Signature(
        {
            name: Keyword(kind, tuple(choices), _default(kind, default), text)
            for name, kind, choices, default, text in keywords
        },
        dict(excluded),
    )
    for function, keywords, excluded in _native.signatures()
}

_OF_ANY_SHAPE = frozenset(
    name
    for signature in SIGNATURES.values()
    for name, keyword in signature.keywords.items()
    if keyword.kind in ("Color", "Matrix", "Quad", "Crop", "Position")
)


def flattened(keywords: dict[str, Any]) -> dict[str, Any]:
    """Turns in place each array of a few numbers into the list that the native code reads."""
    for name in _OF_ANY_SHAPE.intersection(keywords):
        value = keywords[name]
        if value is not None and not isinstance(value, str):
            keywords[name] = as_array(value).ravel().tolist()
    return keywords


# How many numbers one value has, for the keywords that may have a value for each image.
_GEOMETRY = {"matrix": (6, 9), "quad": (8,), "rotate": (1,), "crop": (4,)}


def split_by_image(keywords: dict[str, Any]) -> dict[str, list[list[float]]]:
    """The keyword that has a value for each image of a batch, if one has, as a list of numbers for each."""
    for name in _GEOMETRY.keys() & keywords.keys():
        if not isinstance(keywords[name], (str, int, float)):
            array = keywords[name] = as_array(keywords[name])
            is_one = array.size in _GEOMETRY[name] and (
                name != "rotate" or array.ndim == 0
            )
            if not is_one and array.size and (array.ndim > 1 or name == "rotate"):
                return {name: array.reshape(len(array), -1).tolist()}
    return {}

"""The keywords of each function, as the library derives them from its options."""

from __future__ import annotations

from typing import NamedTuple

from texwarp import _native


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

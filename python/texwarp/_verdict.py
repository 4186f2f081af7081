"""What the golden model finds of another program's result."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ._types import Array


@dataclass(frozen=True, eq=False)
class Statistics:
    """An error is their number less the model's, in the units of their result."""

    pixels: int
    failed: int
    unjudged: int
    mean_error: list[float]
    largest_error: float

    @property
    def failed_share(self) -> float:
        """The share of the pixels that are out of tolerance, from 0 to 1."""
        return self.failed / max(self.pixels, 1)


@dataclass(frozen=True, eq=False)
class WrongPixel:
    """`wanted` is not rounded."""

    image: int
    level: int
    x: int
    y: int
    got: list[float]
    wanted: list[float]


@dataclass(frozen=True, eq=False, repr=False)
class Verdict(Statistics):
    """What `texwarp.judge` finds. It is true if the result has passed, and it prints as a short report.

    Its fields are those of `to_json()`. `errors` has an H x W x C array for each image, and each level.
    """

    interior: Statistics
    edge: Statistics
    worst: list[WrongPixel]
    passed: bool
    causes: list[str]
    shift: tuple[float, float] | None
    explanation: list[str]
    notes: list[str]
    errors: list[Array]
    _text: str
    _json: str

    def to_json(self) -> str:
        """As the command's `--json` prints it."""
        return self._json

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        return self._text


def assembled(
    regions: Sequence[Any], worst: Sequence[Any], fields: dict[str, Any]
) -> Verdict:
    """From the native code's figures of all pixels, of the interior and of the edge."""
    whole, interior, edge = regions
    fields["interior"], fields["edge"] = Statistics(*interior), Statistics(*edge)
    fields["worst"] = [WrongPixel(*pixel) for pixel in worst]
    return Verdict(*whole, **fields)

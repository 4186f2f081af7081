"""torch's modes and geometry, as the keywords of our calls."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

# The keywords of each mode, without antialiasing and with it.
RESIZES: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
    "bilinear": ({"window": "linear"}, {"filter": "bilinear", "drops_outside": True}),
    "bicubic": ({"window": "cubic"}, {"filter": "catmull-rom", "drops_outside": True}),
    "lanczos": ({"filter": "lanczos3", "drops_outside": True},) * 2,
    "nearest": ({"filter": "nearest"},) * 2,
    "nearest-exact": ({"filter": "nearest"},) * 2,
    "area": ({"window": "bins"},) * 2,
}

# The wrap mode of each, without aligned corners and with them.
PADDINGS = {
    "zeros": ("border", "border"),
    "border": ("clamp", "clamp"),
    "reflection": ("mirror", "reflect-101"),
}

# In texels: more than float64 misplaces a position, and less than any true distance from a texel's edge.
_PAST_A_TIE = 2e-8


def _span(
    source: int, output: int, factor: float | None, mode: str, align_corners: bool
) -> tuple[float, float]:
    """The ends of what the outputs cover along one axis, in texels."""
    if source == output:
        return 0, source
    if align_corners:
        if 1 in (source, output):
            return 0, 1
        step = (source - 1) / (output - 1)
        return (1 - step) / 2, source + (step - 1) / 2
    extent = source if factor is None else output / factor
    # This mode looks at the corner of each output, and not at its centre.
    start = _PAST_A_TIE - extent / output / 2 if mode == "nearest" else 0
    return start, start + extent


def resize_keywords(
    source: Sequence[int],
    size: Sequence[int],
    factors: Sequence[float] | None,
    mode: str,
    antialias: bool,
    align_corners: bool,
) -> dict[str, Any]:
    """Each pair is (height, width)."""
    (top, bottom), (left, right) = (
        _span(*axis, mode, align_corners)
        for axis in zip(source, size, factors or (None, None))
    )
    region = [left, top, right, bottom]
    return {"size": (size[1], size[0]), "region": region, **RESIZES[mode][antialias]}


def grid_lengths(source: Sequence[int], align_corners: bool) -> list[int]:
    """For x and y, the texels between a grid's -1 and its 1. `source` is (height, width)."""
    return [max(side - align_corners, 1) for side in reversed(source)]


def grid_wraps(
    source: Sequence[int], padding_mode: str, align_corners: bool
) -> list[str]:
    """For x and y. Where the aligned corners are one texel, every position reads that."""
    wrap = PADDINGS[padding_mode][align_corners]
    return [wrap if side > align_corners else "clamp" for side in reversed(source)]

"""Boxes, and the transform that takes annotations along with their image."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from . import _native
from ._arrays import as_array
from ._files import is_file
from ._types import Array, ArrayLike, Centers, CropRounding, Layout, Size

# Of a box's left, top, right and bottom: its corners, from the top left and clockwise.
_CORNERS = [[0, 1], [2, 1], [2, 3], [0, 3]]


def quads(boxes: ArrayLike) -> tuple[Array, int]:
    """The corners of `crops`, and how many there are. No boxes get one that is never cut."""
    given = np.asarray(as_array(boxes), np.float64)
    if given.shape[:1] == (0,):
        return np.array([[0.0, 0, 1, 0, 1, 1, 0, 1]]), 0
    if given.shape[1:] not in [(4,), (8,), (4, 2)]:
        raise ValueError(
            f"boxes are N x 4, or quads N x 4 x 2, not of shape {given.shape}"
        )
    is_upright = given.shape[1:] == (4,)
    corners = given[:, _CORNERS] if is_upright else given.reshape(-1, 4, 2)
    with np.errstate(all="ignore"):
        edges = np.roll(corners, -1, 1) - corners
        after = np.roll(edges, -1, 1)
        turns = edges[..., 0] * after[..., 1] - edges[..., 1] * after[..., 0]
    if is_upright:
        is_sound = (given[:, :2] < given[:, 2:]).all(1)
        rule = "left, top, right and bottom, with some width and height"
    else:
        is_sound = (turns > 0).all(1) | (turns < 0).all(1)
        rule = "the corners of a convex quad, in order around it"
    for index in np.flatnonzero(~(is_sound & np.isfinite(corners).all((1, 2)))):
        raise ValueError(f"box {index} is {given[index].tolist()}, and not {rule}")
    return corners.reshape(-1, 8), len(corners)


@dataclass(frozen=True, eq=False)
class Transform:
    """Where a call puts each position of its source. `texwarp.transform` makes one."""

    matrix: Array
    """3x3, from source to result. The transform itself serves as that array."""
    source_size: tuple[int, int]
    size: tuple[int, int]
    """The result's (width, height)."""

    def __array__(
        self, dtype: DTypeLike | None = None, copy: bool | None = None
    ) -> Array:
        return np.array(self.matrix, dtype)

    def inverse(self) -> Transform:
        """From the result back to the source."""
        return Transform(np.linalg.inv(self.matrix), self.size, self.source_size)

    def points(self, points: ArrayLike) -> Array:
        """Maps an array whose last axis is (x, y). A point beyond a horizon gives NaN."""
        mapped = _rows("points", points, 2) @ self.matrix[:, :2].T + self.matrix[:, 2]
        positions: Array = mapped[..., :2] / np.where(
            mapped[..., 2:] > 0, mapped[..., 2:], np.nan
        )
        return positions

    def boxes(self, boxes: ArrayLike) -> Array:
        """Maps each (left, top, right, bottom) to the upright box around its corners. Nothing is clipped."""
        corners = self.points(_rows("boxes", boxes, 4)[..., _CORNERS])
        return np.concatenate([corners.min(-2), corners.max(-2)], -1)


def _rows(name: str, value: ArrayLike, length: int) -> Array:
    rows = np.asarray(as_array(value), np.float64)
    if rows.shape == (0,):
        return rows.reshape(0, length)
    if rows.shape[-1:] != (length,):
        raise ValueError(
            f"{name} have a last axis of {length}, not the shape {rows.shape}"
        )
    return rows


def transform(
    source: Size | ArrayLike,
    size: Size | None = None,
    *,
    fit: Size | Sequence[int | None] | None = None,
    fill: Size | None = None,
    pad: Size | None = None,
    scale: float | None = None,
    shortest: int | None = None,
    center_crop: Size | None = None,
    crop_rounding: CropRounding | None = None,
    shrink_only: bool = False,
    crop: ArrayLike | None = None,
    matrix: ArrayLike | None = None,
    quad: ArrayLike | None = None,
    rotate: float | None = None,
    inverse: bool = False,
    visible: ArrayLike | None = None,
    centers: Centers = "half",
    layout: Layout | None = None,
    **others: Any,
) -> Transform:
    """The transform that `resize`, `load` or `warp` would use, given the same keywords.

    `source` is its (width, height), the image, or a file as `load` takes it. A call's other keywords may
    come along. Pixels' edges lie at whole numbers, unless `centers="integer"`.

    >>> letterbox = texwarp.transform((1280, 720), pad=(640, 640))
    >>> letterbox.inverse().boxes([[0, 140, 320, 320]]).tolist()
    [[0.0, 0.0, 640.0, 360.0]]
    """
    given = {**_native.given(transform, locals()), **others}
    ignored = {*_native.SETTINGS, "source", "others"}
    keywords = {name: given[name] for name in given if name not in ignored}
    if centers not in ("half", "integer"):
        raise ValueError(f'centers is "half" or "integer", not {centers!r}')
    is_warp = any(own is not None for own in (matrix, quad, rotate))
    if not is_warp:
        keywords.pop("centers", None)
    if is_file(source):
        width, height = _native.size_of_file(source, {} if is_warp else keywords)
    else:
        width, height = _size_of(source, layout)
    rows, (across, down) = _native.matrix_of(
        "warp" if is_warp else "load", (width, height), keywords
    )
    forwards = np.array(rows)
    if centers == "integer":
        shift = np.array([[1, 0, 0.5], [0, 1, 0.5], [0, 0, 1]])
        forwards = np.linalg.inv(shift) @ forwards @ shift
    # The sign of w says which side of a horizon is seen.
    return Transform(
        forwards / (abs(forwards[2, 2]) or 1.0) + 0.0, (width, height), (across, down)
    )


def _size_of(source: Any, layout: Layout | None) -> tuple[int, int]:
    shape = tuple(getattr(source, "shape", ()))
    if len(shape) > 1:
        height, width = (
            shape[-2:] if len(shape) == 2 or "CHW" in str(layout) else shape[-3:-1]
        )
        return width, height
    # An image of Pillow's has its size.
    sides = as_array(source.size if hasattr(source, "getbands") else source)
    if (
        sides.shape != (2,)
        or sides.dtype.kind not in "iu"
        or not ((0 < sides) & (sides < 1 << 32)).all()
    ):
        raise ValueError(
            f"the source is (width, height), an image or a file, not {source!r}"
        )
    return int(sides[0]), int(sides[1])

"""The three functions that look at positions of their own, as the keywords of our calls."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import torch
from torch import Tensor

from .._libraries import tensor_memory
from . import _calls
from ._calls import convert, lent
from ._conventions import PADDINGS, grid_lengths, grid_wraps

_LONGEST_SIDE = 1 << 24


class Lookups(NamedTuple):
    """Where they look, and how."""

    # The caller's grid, matrices or uv, and for the last its `points`.
    coordinates: Tensor
    listed: Tensor | None
    # The name of the public function.
    function: str
    mode: str
    wrap: str
    align_corners: bool

    def call(
        self, source: Sequence[int], size: Sequence[int]
    ) -> tuple[Callable[..., None], dict[str, Any]]:
        """For a source of this shape, and results of this height and width."""
        if self.function == "warp":
            matrices = self.coordinates
            return _calls.warp, {
                "matrix": lent(matrices) if matrices.is_cuda else matrices.tolist(),
                "size": (size[1], size[0]),
                "centers": "integer",
                "filter": self.mode,
                "wrap": PADDINGS[self.wrap][self.align_corners],
            }
        if self.listed is None:
            return _calls.remap, {
                "positions": _map_of(self.coordinates),
                "grid": grid_lengths(source[2:], self.align_corners),
                "centers": "integer" if self.align_corners else "half",
                "filter": self.mode,
                "wrap": grid_wraps(source[2:], self.wrap, self.align_corners),
            }
        return _calls.sample, {
            "points": lent(self.listed),
            "cube": len(source) == 5,
            "coherent": min(size) > 1,
            "filter": self.mode,
            "wrap": self.wrap,
        }

    def images(self, x: Tensor) -> Tensor:
        """The source as N x C x H x W, with an image for each result."""
        if self.function != "texture":
            return x
        slices = _stacked_faces(x) if x.dim() == 5 else x
        return slices.expand(len(self.coordinates), -1, -1, -1)


def _map_of(grid: Tensor) -> Any:
    """The host reads rows of float32, and a GPU any grid."""
    grid = grid[:1] if grid.stride(0) == 0 else grid
    if grid.is_cuda or (grid.dtype == torch.float32 and grid.is_contiguous()):
        return lent(grid)
    rows = grid.new_empty(grid.shape, dtype=torch.float32)
    convert(grid, rows)
    return tensor_memory(rows)


def _stacked_faces(cubes: Tensor) -> Tensor:
    """N x C x 6S x S, with the channels last, as the kernels read them."""
    cubes = cubes.movedim(2, -1)
    faces = cubes.new_empty(cubes.shape)
    # A call takes one axis of images, so this makes the fewest calls.
    axis = int(len(cubes) > 6)
    for source, out in zip(cubes.unbind(axis), faces.unbind(axis)):
        convert(source, out)
    return faces.flatten(1, 2).movedim(-1, 1)


def _copy(source: Tensor, out: Tensor) -> Tensor:
    convert(source.permute(0, 2, 3, 1), out.permute(0, 2, 3, 1))
    return out


def _are_nested(images: Tensor, outer: int, inner: int) -> bool:
    """Whether a view can make one axis of the two."""
    is_one = 1 in (images.shape[outer], images.shape[inner])
    return is_one or images.stride(outer) == images.shape[inner] * images.stride(inner)


def as_channels(images: Tensor) -> Tensor:
    """A batch as one image that has the channels of all."""
    if not _are_nested(images, 0, 1):
        images = _copy(images, images.new_empty(images.shape))
    return images.flatten(0, 1)[None]


def as_rows(images: Tensor) -> Tensor:
    """A batch as one image that has the pixels of all, in their order."""
    count, channels, height, width = images.shape
    if count == 1:
        return images
    if _are_nested(images, 2, 3) and height * width <= _LONGEST_SIDE:
        return images.flatten(2).transpose(0, 1)[None]
    rows = images.new_empty((channels, count, height, width))
    _copy(images, rows.transpose(0, 1))
    return rows.flatten(1, 2)[None]

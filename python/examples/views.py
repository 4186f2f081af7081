"""What the two examples of gradients share: a camera, three ways to draw its view, and a sheet of pictures."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import texwarp.torch as tw
import torch
from PIL import Image
from torch import Tensor
from torch.nn import functional

Renderer = Callable[[Tensor, Tensor], Tensor]


def tiles() -> Tensor:
    """1 x 3 x 512 x 512, from 0 to 1."""
    codes = np.array(Image.open(Path(__file__).parents[2] / "data/tiles.png"))
    return torch.from_numpy(codes).permute(2, 0, 1)[None].contiguous() / 255


def camera(turn: float, slant: float) -> Tensor:
    """A homography from a view to the picture, which both run from -1 to 1."""
    cos, sin = math.cos(turn), math.sin(turn)
    return torch.tensor([[cos, sin, 0], [-sin, cos, 0], [0, slant, 1]])


def grid_of(homographies: Tensor, side: int) -> Tensor:
    centres = (2 * torch.arange(side) + 1) / side - 1
    y, x = torch.meshgrid(centres, centres, indexing="ij")
    points = torch.stack([x, y, torch.ones_like(x)], -1) @ homographies[:, None].mT
    return points[..., :2] / points[..., 2:]


def plain(picture: Tensor, grid: Tensor) -> Tensor:
    pictures = picture.expand(len(grid), -1, -1, -1)
    return functional.grid_sample(pictures, grid, "bilinear", "reflection", False)


def filtered(picture: Tensor, grid: Tensor) -> Tensor:
    pictures = picture.expand(len(grid), -1, -1, -1)
    return tw.grid_sample(pictures, grid, "aniso", "reflection")


def shrunk_first(picture: Tensor, grid: Tensor) -> Tensor:
    """It is told the scale at the view's centre."""
    size = grid.shape[1:3]
    small = functional.interpolate(picture, size, mode="bilinear", antialias=True)
    return plain(small, grid)


RENDERERS: dict[str, Renderer] = {
    "texwarp": filtered,
    "grid_sample": plain,
    "shrunk first": shrunk_first,
}


def photograph(picture: Tensor, homographies: Tensor, side: int) -> Tensor:
    """The truth, by torch alone: 256 samples for each pixel, under a tent."""
    dense = (plain(picture, grid_of(own[None], 16 * side)) for own in homographies)
    return torch.cat(
        [
            functional.interpolate(own, side, mode="bilinear", antialias=True)
            for own in dense
        ]
    )


def save_sheet(rows: Sequence[Sequence[Tensor]], path: Path) -> None:
    """Each picture is 3 x H x W, and is shown 256 pixels wide."""

    def cell(picture: Tensor) -> Tensor:
        large = functional.interpolate(picture.detach()[None], 256)[0]
        return functional.pad(large, [2] * 4, value=1)

    sheet = torch.cat([torch.cat([*map(cell, row)], 2) for row in rows], 1)
    codes = (255 * sheet.clamp(0, 1)).round().byte().permute(1, 2, 0)
    path.parent.mkdir(parents=True, exist_ok=True)
    Image.fromarray(codes.numpy()).save(path, optimize=True)

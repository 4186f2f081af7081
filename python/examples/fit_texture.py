"""Fits a texture to four views that shrink it, and scores it on four others.

    python python/examples/fit_texture.py out/fit-texture.png

The sheet has a row for each scene: a new view as it should be, and from each renderer's texture.
"""

from __future__ import annotations

import sys
from pathlib import Path

import torch
from torch import Tensor
from torch.nn import functional
from views import RENDERERS, Renderer, camera, grid_of, photograph, save_sheet, tiles

# How much each shrinks the texture at its centre, and its slant.
SCENES = {"4 times": (4, 0.0), "8 times": (8, 0.0), "4 times, slanted": (4, 0.6)}
STEPS = 100


def fit(render: Renderer, grids: Tensor, views: Tensor) -> Tensor:
    texture = torch.full((1, 3, 512, 512), 0.5, requires_grad=True)
    optimizer = torch.optim.Adam([texture], lr=0.05)
    schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimizer, STEPS)
    for _ in range(STEPS):
        optimizer.zero_grad()
        torch.autograd.backward(functional.mse_loss(render(texture, grids), views))
        optimizer.step()
        schedule.step()
    return texture.detach()


def share_without_gradient(render: Renderer, grid: Tensor) -> float:
    """Of the texels in the middle, which the one view shows."""
    texture = torch.zeros(1, 1, 512, 512, requires_grad=True)
    [gradient] = torch.autograd.grad(render(texture, grid).sum(), texture)
    return (gradient[..., 176:336, 176:336] == 0).float().mean().item()


def main(sheet: Path) -> None:
    truth, rows = tiles(), []
    for scene, (shrink, slant) in SCENES.items():
        cameras = torch.stack([camera(0.3 + 0.73 * view, slant) for view in range(8)])
        grids, views = (
            grid_of(cameras, 512 // shrink),
            photograph(truth, cameras, 512 // shrink),
        )
        rows.append([views[1]])
        for name, render in RENDERERS.items():
            drawn = render(fit(render, grids[::2], views[::2]), grids[1::2])
            psnr = -10 * functional.mse_loss(drawn, views[1::2]).log10()
            unreached = share_without_gradient(render, grids[:1])
            print(
                f"{scene:16} | {name:12} | {psnr:.1f} dB | {unreached:.0%} without gradient"
            )
            rows[-1].append(drawn[0])
    save_sheet(rows, sheet)


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "out/fit-texture.png"))

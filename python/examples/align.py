"""Finds the homography between a picture and a small view of it, from eight wrong guesses.

    python python/examples/align.py out/align.png

The sheet has a row for each scene: the view, and what each renderer leaves of it after aligning, 4 times as bright.
"""

from __future__ import annotations

import sys
from pathlib import Path

import torch
from torch import Tensor
from torch.nn import functional
from views import RENDERERS, Renderer, camera, grid_of, photograph, save_sheet, tiles

# The view shrinks the picture 8 times at its centre, and has one of these slants.
SIDE, SCENES = 64, {"8 times": 0.0, "8 times, slanted": 0.6}
GUESSES, STEPS = 8, 150


def align(render: Renderer, picture: Tensor, view: Tensor, guesses: Tensor) -> Tensor:
    homographies = guesses.clone().requires_grad_()
    optimizer = torch.optim.Adam([homographies], lr=0.004)
    schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimizer, STEPS)
    for _ in range(STEPS):
        optimizer.zero_grad()
        drawn = render(picture, grid_of(homographies, SIDE))
        torch.autograd.backward(functional.mse_loss(drawn, view.expand_as(drawn)))
        optimizer.step()
        schedule.step()
    return homographies.detach()


def errors(homographies: Tensor, truth: Tensor) -> Tensor:
    """For each, how far it misplaces the view's pixels on average, in those pixels."""
    there_and_back = grid_of(truth.inverse() @ homographies, SIDE)
    offsets = there_and_back - grid_of(torch.eye(3)[None], SIDE)
    return SIDE / 2 * offsets.square().sum(-1).sqrt().mean((1, 2))


def main(sheet: Path) -> None:
    torch.manual_seed(1)
    picture, rows = tiles(), []
    for scene, slant in SCENES.items():
        truth = camera(0.3, slant)[None]
        view = photograph(picture, truth, SIDE)
        guesses = truth @ (torch.eye(3) + 0.03 * torch.randn(GUESSES, 3, 3))
        print(
            f"{scene:16} | {'the guesses':12} | {errors(guesses, truth).mean():.3f} pixels"
        )
        rows.append([view[0]])
        for name, render in RENDERERS.items():
            found = align(render, picture, view, guesses)
            print(f"{scene:16} | {name:12} | {errors(found, truth).mean():.3f} pixels")
            rows[-1].append(
                4 * (render(picture, grid_of(found[:1], SIDE)) - view)[0].abs()
            )
    save_sheet(rows, sheet)


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "out/align.png"))

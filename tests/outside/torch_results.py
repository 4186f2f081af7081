"""Run by test_judging_peers.py, in a process of its own: INPUTS.npz RESULTS.npz"""

import sys

import numpy as np
import torch
from torch.nn.functional import affine_grid, grid_sample, interpolate

given = np.load(sys.argv[1])
image = torch.from_numpy(given["image"]).permute(2, 0, 1)[None]
grid, theta = (torch.from_numpy(given[name])[None] for name in ("grid", "theta"))
small, large = (given[name].tolist()[::-1] for name in ("small", "large"))


def affine(aligned):
    return grid_sample(
        image, affine_grid(theta, image.shape, aligned), align_corners=aligned
    )


results = {
    "enlarged": interpolate(image, large, mode="bilinear"),
    "aligned": interpolate(image, large, mode="bilinear", align_corners=True),
    "cast": interpolate(image * 255, large, mode="bilinear").to(torch.uint8),
    "shrunk": interpolate(image, small, mode="bilinear"),
    "antialiased": interpolate(image, small, mode="bilinear", antialias=True),
    "bicubic": interpolate(image, small, mode="bicubic", antialias=True),
    "nearest": interpolate(image, small, mode="nearest"),
    "nearest-exact": interpolate(image, small, mode="nearest-exact"),
    "grid": grid_sample(image, grid, align_corners=False),
    "grid-aligned": grid_sample(image, grid, align_corners=True),
    "grid-border": grid_sample(image, grid, padding_mode="border", align_corners=False),
    "affine": affine(False),
    "affine-aligned": affine(True),
}
np.savez(
    sys.argv[2],
    **{name: own[0].permute(1, 2, 0).numpy() for name, own in results.items()},
)

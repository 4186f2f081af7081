"""texwarp.torch beside torch's own functions, on the CPU and on one thread.

Needs texwarp and torch.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

import texwarp.torch as tw
import torch
from timing import Calls, best_milliseconds, print_header, print_row
from torch import Tensor
from torch.nn import functional


def resizes(x: Tensor, side: int) -> Calls:
    return {
        name: partial(module.interpolate, x, side, mode="bilinear", antialias=True)
        for name, module in [("ours", tw), ("theirs", functional)]
    }


def lookups(x: Tensor, side: int, mode: Any) -> Calls:
    """A turn that shows most of the image."""
    theta = torch.tensor([[0.9, 0.3, 0], [-0.3, 0.9, 0]]).expand(len(x), 2, 3)
    grid = functional.affine_grid(theta, [len(x), 1, side, side], align_corners=False)
    return {
        "ours": partial(tw.grid_sample, x, grid, mode),
        "theirs": partial(functional.grid_sample, x, grid, align_corners=False),
    }


def races() -> Iterator[tuple[str, Tensor, int, Calls]]:
    photos, features = torch.rand(16, 3, 256, 256), torch.rand(4, 2048, 14, 14)
    last = photos.contiguous(memory_format=torch.channels_last)
    for kind, x, side in [
        ("", photos, 112),
        (", channels last", last, 112),
        (", uint8, channels last", (255 * last).byte(), 112),
        ("", features, 28),
        ("", photos[:1, :, :16, :16].clone(), 8),
    ]:
        yield f"`interpolate`{kind}", x, side, resizes(x, side)
    for mode, x, side in [
        ("bilinear", photos, 256),
        ("aniso", photos, 128),
        ("bilinear", features, 14),
    ]:
        yield f"`grid_sample`, `{mode}`", x, side, lookups(x, side, mode)


def main() -> None:
    torch.set_num_threads(1)
    print_header("Call", "From", "To", "texwarp", "torch")
    for name, x, side, calls in races():
        times = best_milliseconds(calls)
        cells = (f"{times[who]:.3g} ms" for who in ("ours", "theirs"))
        print_row(name, "x".join(map(str, x.shape)), f"{side}x{side}", *cells)


if __name__ == "__main__":
    main()

"""texwarp.torch beside torch's own functions, on the CPU and on one thread.

Needs texwarp and torch.
"""

import math
from collections.abc import Callable, Iterator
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


def turned_grid(count: int, side: int) -> Tensor:
    """A turn by 0.3 radians, with the whole image's width across the result."""
    cos, sin = math.cos(0.3), math.sin(0.3)
    theta = torch.tensor([[cos, sin, 0], [-sin, cos, 0]]).expand(count, 2, 3)
    return functional.affine_grid(theta, [count, 1, side, side], align_corners=False)


def lookups(x: Tensor, grid: Tensor, mode: Any) -> Calls:
    return {
        "ours": partial(tw.grid_sample, x, grid, mode),
        "theirs": partial(functional.grid_sample, x, grid, align_corners=False),
    }


def with_backward(calls: Calls, *leaves: Tensor) -> Calls:
    result: Any = calls["theirs"]()
    by_result = torch.rand_like(result)

    def run(forward: Callable[[], Any]) -> object:
        return torch.autograd.grad(forward(), leaves, by_result)

    return {name: partial(run, forward) for name, forward in calls.items()}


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
        name, grid = f"`grid_sample`, `{mode}`", turned_grid(len(x), side)
        yield name, x, side, lookups(x, grid, mode)
        x = x.detach().requires_grad_()
        calls = with_backward(lookups(x, grid, mode), x)
        yield f"{name}, and back to the image", x, side, calls
        grid = grid.detach().requires_grad_()
        calls = with_backward(lookups(x, grid, mode), x, grid)
        yield f"{name}, and back to both", x, side, calls
    x = photos.detach().requires_grad_()
    yield "`interpolate`, and back", x, 112, with_backward(resizes(x, 112), x)


def main() -> None:
    torch.set_num_threads(1)
    print_header("Call", "From", "To", "texwarp", "torch")
    for name, x, side, calls in races():
        times = best_milliseconds(calls)
        cells = (f"{times[who]:.3g} ms" for who in ("ours", "theirs"))
        print_row(name, "x".join(map(str, x.shape)), f"{side}x{side}", *cells)


if __name__ == "__main__":
    main()

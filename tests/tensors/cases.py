"""A call of each function of texwarp.torch, on images of any kind."""

import texwarp.torch as tw
import torch
import torch.nn.functional as F
from torch.utils._python_dispatch import TorchDispatchMode

NAMES = ["interpolate", "grid_sample", "warp", "texture", "cube"]
DTYPES = [torch.float32, torch.float16, torch.bfloat16, torch.uint8]


class Recorder(TorchDispatchMode):
    def __init__(self):
        super().__init__()
        self.calls = []

    def __torch_dispatch__(self, operator, types, arguments=(), keywords=None):
        self.calls.append((operator, arguments))
        return operator(*arguments, **keywords)


def images(*shape, dtype=torch.float32):
    return (torch.rand(shape) * (255 if dtype == torch.uint8 else 1)).to(dtype)


def matrices(count, rows=2):
    spread = torch.tensor([[0.1, 0.1, 1], [0.1, 0.1, 1], [0.002, 0.002, 0]])
    scale = torch.diag(torch.tensor([0.4, 0.4, 1]))
    return (scale + torch.randn(count, 3, 3) * spread)[:, :rows]


def grid(count, height=5, width=7):
    theta = torch.eye(2, 3) + 0.2 * torch.randn(max(count, 1), 2, 3)
    return F.affine_grid(theta, (len(theta), 1, height, width), False)[:count]


def case(name, count=2, channels=3, dtype=torch.float32):
    """The function and its arguments."""
    x = images(count, channels, 14, 18, dtype=dtype)
    if name == "interpolate":
        return tw.interpolate, [x, (5, 7)]
    if name == "grid_sample":
        return tw.grid_sample, [x, grid(count)]
    if name == "warp":
        return tw.warp, [x, matrices(count, 3), (5, 7)]
    if name == "texture":
        return tw.texture, [x, grid(count), 0.1 * torch.randn(count, 5, 7, 4)]
    cubes = images(count, 6, channels, 8, 8, dtype=dtype)
    points = [torch.randn(count, 5, 7, 3), 0.3 * torch.randn(count, 5, 7, 6)]
    return tw.texture, [cubes, *points]


def channels_last(x):
    return x.movedim(-3, -1).contiguous().movedim(-1, -3)


def with_gaps(x):
    """The same numbers, transposed in memory and at every other place."""
    if not isinstance(x, torch.Tensor):
        return x
    room = x.new_zeros([2 * side + 1 for side in reversed(x.shape)])
    view = room[(slice(1, None, 2),) * x.dim()].permute(*reversed(range(x.dim())))
    return view.copy_(x)


STRIDES = {
    "contiguous": lambda arguments: arguments,
    "channels_last": lambda arguments: [channels_last(arguments[0]), *arguments[1:]],
    "with_gaps": lambda arguments: [with_gaps(own) for own in arguments],
}

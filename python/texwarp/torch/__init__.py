"""Alias-free resampling with torch's conventions, on the CPU and on CUDA.

Tensors are N x C x H x W, sizes are (height, width), and every channel is data. torch allocates the
result, and the work runs on its current stream. Each function is differentiable, and has the same
bytes in every run.
"""

from __future__ import annotations

import operator
from collections.abc import Collection, Sequence
from typing import Any, Literal, get_args

try:
    import torch
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        "texwarp.torch needs torch: pip install '.[torch]' in texwarp's folder",
        name="torch",
    ) from error
from torch import Tensor
from torch.autograd.forward_ad import unpack_dual

from .._types import Filter, WrapMode
from . import _autograd, _operators
from ._conventions import PADDINGS, RESIZES

__all__ = ["grid_sample", "interpolate", "texture", "warp"]

_Padding = Literal["zeros", "border", "reflection"]
_FILTERS, _WRAPS = get_args(Filter), get_args(WrapMode)
_HALVES = (torch.float16, torch.bfloat16)

_autograd.register()


def interpolate(
    x: Tensor,
    size: int | Sequence[int] | None = None,
    scale_factor: float | Sequence[float] | None = None,
    mode: str = "bilinear",
    antialias: bool = True,
    *,
    align_corners: bool | None = None,
    recompute_scale_factor: bool | None = None,
) -> Tensor:
    """As `torch.nn.functional.interpolate`, to `size` or by `scale_factor`.

    `mode` is bilinear, bicubic or lanczos; or nearest, nearest-exact or area, which ignore `antialias`.

    >>> texwarp.torch.interpolate(torch.zeros(8, 3, 60, 80), (30, 20)).shape
    torch.Size([8, 3, 30, 20])
    """
    _check_tensor("x", x, 4, "N x C x H x W")
    _check_choice("mode", mode, RESIZES)
    if (size is None) == (scale_factor is None):
        raise ValueError("give exactly one of size and scale_factor")
    if align_corners and mode not in ("bilinear", "bicubic"):
        raise ValueError(f"align_corners is for bilinear and bicubic, not {mode}")
    if mode == "lanczos" and not antialias:
        raise ValueError("lanczos needs antialias=True")
    factors = None
    if size is None:
        factors = [float(factor) for factor in _pair("scale_factor", scale_factor)]
        if not all(0 < factor < float("inf") for factor in factors):
            raise ValueError(f"scale_factor is positive, not {scale_factor}")
        size = [torch.sym_int(x.shape[2 + axis] * factors[axis]) for axis in (0, 1)]
    sides = _size(size)
    if sides[0] == 0 or sides[1] == 0:
        raise ValueError(f"the size {sides} is empty: each side must be at least 1")
    # torch's own is among those that CUDA's autocast runs in float32.
    is_widened = x.is_cuda and torch.is_autocast_enabled("cuda")
    result: Tensor = _operators.interpolate(
        x,
        sides,
        torch.float32 if is_widened and x.dtype in _HALVES else x.dtype,
        None if recompute_scale_factor or mode == "area" else factors,
        mode,
        bool(antialias),
        bool(align_corners),
    )
    return result


def grid_sample(
    x: Tensor,
    grid: Tensor,
    mode: Filter = "aniso",
    padding_mode: _Padding = "zeros",
    align_corners: bool | None = False,
) -> Tensor:
    """As `torch.nn.functional.grid_sample`, at the (x, y) from -1 to 1 of an N x H x W x 2 grid.

    Footprints come from the grid's neighbours. Only nearest, bilinear and bicubic ignore them, and alias.

    >>> texwarp.torch.grid_sample(torch.ones(1, 1, 9, 9), torch.zeros(1, 1, 1, 2)).item()
    1.0
    """
    _check_tensor("x", x, 4, "N x C x H x W")
    _check_coordinates("grid", grid, 2, x)
    _check_batch("grid", grid, x.shape[0])
    _check_choice("mode", mode, _FILTERS)
    _check_choice("padding_mode", padding_mode, PADDINGS)
    # Under autocast, torch's own gives float32 on the CPU, and on CUDA the wider of its two types.
    is_widened = torch.is_autocast_enabled(x.device.type) and (
        not x.is_cuda or grid.dtype == torch.float32
    )
    dtype = torch.float32 if is_widened and x.dtype in _HALVES else x.dtype
    how = ("grid_sample", mode, padding_mode, bool(align_corners))
    shape = (*x.shape[:2], *grid.shape[1:3])
    result: Tensor = _operators.lookup(x, shape, dtype, grid, None, *how)
    return result


def warp(
    x: Tensor,
    matrices: Tensor,
    size: int | Sequence[int],
    mode: Filter = "aniso",
    padding_mode: _Padding = "zeros",
    *,
    align_corners: bool = True,
) -> Tensor:
    """As kornia's `warp_affine` and `warp_perspective`, by N x 2 x 3 or N x 3 x 3 matrices.

    They map source to output, in pixels whose centres are whole numbers. `align_corners` only says
    whether a reflection is about the centres of the edge pixels.

    >>> shift = torch.tensor([[[1.0, 0, 1], [0, 1, 0]]])
    >>> texwarp.torch.warp(torch.ones(1, 1, 1, 2), shift, (1, 2)).tolist()
    [[[[0.0, 1.0]]]]
    """
    _check_tensor("x", x, 4, "N x C x H x W")
    _check_tensor("matrices", matrices, 3, "N x 2 x 3 or N x 3 x 3")
    if tuple(matrices.shape[1:]) not in ((2, 3), (3, 3)):
        raise _wrong_shape("matrices", matrices, "N x 2 x 3 or N x 3 x 3")
    if not matrices.is_cpu:
        _check_beside("matrices", matrices, x)
    _check_batch("matrices", matrices, x.shape[0])
    _check_choice("mode", mode, _FILTERS)
    _check_choice("padding_mode", padding_mode, PADDINGS)
    how = ("warp", mode, padding_mode, bool(align_corners))
    shape = (*x.shape[:2], *_size(size))
    result: Tensor = _operators.lookup(x, shape, x.dtype, matrices, None, *how)
    return result


def texture(
    tex: Tensor,
    uv: Tensor,
    uv_derivatives: Tensor | None = None,
    mode: Filter = "aniso",
    wrap: WrapMode = "repeat",
) -> Tensor:
    """Looks an N x C x H x W texture up at N x h x w x 2 coordinates from 0 to 1. Gives N x C x h x w.

    A cube map is N x 6 x C x S x S, and takes directions of 3 numbers. `uv_derivatives` has du/dx, du/dy,
    dv/dx, dv/dy, and for a cube two more. Without it each lookup is a point, which may alias. It gets no gradient.

    >>> tex = torch.tensor([[[[0.0, 1.0]]]])
    >>> texwarp.torch.texture(tex, torch.full((1, 1, 1, 2), 0.5)).item()
    0.5
    """
    form = "N x C x H x W, or N x 6 x C x S x S for a cube map"
    is_cube = isinstance(tex, Tensor) and tex.dim() == 5
    _check_tensor("tex", tex, 5 if is_cube else 4, form)
    if is_cube and (tex.shape[1] != 6 or tex.shape[3] != tex.shape[4]):
        raise _wrong_shape("tex", tex, form)
    if not (tex.is_floating_point() or tex.dtype == torch.uint8):
        raise TypeError(f"tex holds floats or uint8, not {tex.dtype}")
    coordinates = 3 if is_cube else 2
    _check_coordinates("uv", uv, coordinates, tex)
    if uv_derivatives is not None:
        _check_coordinates("uv_derivatives", uv_derivatives, 2 * coordinates, tex)
        if uv_derivatives.shape[:3] != uv.shape[:3]:
            like = f"{(*uv.shape[:3], 2 * coordinates)}, like uv"
            raise _wrong_shape("uv_derivatives", uv_derivatives, like)
    _check_batch("tex", tex, uv.shape[0])
    _check_choice("mode", mode, _FILTERS)
    _check_choice("wrap", wrap, _WRAPS)
    held = None if uv_derivatives is None else uv_derivatives.detach()
    points = _operators.points(uv.detach(), held)
    shape = (uv.shape[0], tex.shape[-3], *uv.shape[1:3])
    result: Tensor = _operators.lookup(
        tex, shape, tex.dtype, uv, points, "texture", mode, wrap, False
    )
    return result


def _wrong_shape(name: str, tensor: Tensor, form: str) -> ValueError:
    return ValueError(f"{name} is {form}, not of shape {tuple(tensor.shape)}")


def _check_tensor(name: str, tensor: object, axes: int, form: str) -> None:
    if not isinstance(tensor, Tensor):
        raise TypeError(f"{name} is a tensor, not {type(tensor).__name__}")
    if tensor.dim() != axes:
        raise _wrong_shape(name, tensor, form)
    # torch would take a custom operator's tangent for zero.
    if unpack_dual(tensor).tangent is not None:  # type: ignore[no-untyped-call]
        raise NotImplementedError(
            f"{name} has a tangent, and texwarp.torch has no forward mode"
        )


def _check_beside(name: str, tensor: Tensor, images: Tensor) -> None:
    if not tensor.is_floating_point():
        raise TypeError(f"{name} holds floats, not {tensor.dtype}")
    if tensor.device != images.device:
        raise ValueError(
            f"{name} is on {tensor.device}, and the images are on {images.device}"
        )


def _check_coordinates(name: str, tensor: Tensor, count: int, images: Tensor) -> None:
    _check_tensor(name, tensor, 4, f"N x H x W x {count}")
    if tensor.shape[3] != count:
        raise _wrong_shape(name, tensor, f"N x H x W x {count}")
    _check_beside(name, tensor, images)


def _check_batch(name: str, tensor: Tensor, count: int) -> None:
    if tensor.shape[0] != count and tensor.shape[0] != 1:
        raise ValueError(
            f"{name} has one item for all, or one for each of the {count}, not {tensor.shape[0]}"
        )


def _check_choice(name: str, value: str, choices: Collection[str]) -> None:
    if value not in choices:
        raise ValueError(f"{name} is one of {', '.join(choices)}, not {value!r}")


def _pair(name: str, value: Any) -> list[Any]:
    pair = list(value) if isinstance(value, (tuple, list)) else [value, value]
    if len(pair) != 2:
        raise ValueError(f"{name} is one number or (height, width), not {value}")
    return pair


def _size(size: int | Sequence[int]) -> list[int]:
    sides = _pair("size", size)
    for axis, side in enumerate(sides):
        # A size that the compiler leaves open stays so.
        if not isinstance(side, (int, torch.SymInt)):
            try:
                sides[axis] = operator.index(side)
            except TypeError:
                raise TypeError(f"size holds whole numbers, not {size}") from None
    if sides[0] < 0 or sides[1] < 0:
        raise ValueError(f"size is not negative, as {size} is")
    return sides

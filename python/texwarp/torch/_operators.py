"""The custom operators. Their arguments have been checked. None launches a kernel of torch's."""

# torch reads each schema from the annotations, which Python 3.9 has to evaluate.
# ruff: noqa: FA100

from collections.abc import Sequence
from typing import Optional

import torch
from torch import Tensor
from torch.library import custom_op

from .. import _calls as plain
from . import _calls
from ._calls import convert, fill, lent
from ._conventions import PADDINGS, RESIZES, grid_axes, region

# The compiler then runs them between the CUDA graphs that it captures.
_TAGS = [torch.Tag.cudagraph_unsafe]


@custom_op("texwarp::interpolate", mutates_args=(), tags=_TAGS)
def interpolate(
    x: Tensor,
    size: Sequence[int],
    dtype: torch.dtype,
    factors: Optional[Sequence[float]],
    mode: str,
    antialias: bool,
    align_corners: bool,
) -> Tensor:
    out = _interpolated(x, size, dtype)
    if out.numel():
        fill(
            _calls.resize,
            x,
            out,
            size=(size[1], size[0]),
            region=region(x.shape[2:], size, factors, mode, align_corners),
            **RESIZES[mode][antialias],
        )
    return out


def _interpolated(
    x: Tensor, size: Sequence[int], dtype: torch.dtype, *_: object
) -> Tensor:
    """As in torch, this function alone keeps the channels last."""
    is_last = x.shape[1] > 1 and x.stride(1) == 1 and not x.is_contiguous()
    return torch.empty(
        (*x.shape[:2], *size),
        dtype=dtype,
        device=x.device,
        memory_format=torch.channels_last if is_last else torch.contiguous_format,
    )


@custom_op("texwarp::grid_sample", mutates_args=(), tags=_TAGS)
def grid_sample(
    x: Tensor,
    grid: Tensor,
    dtype: torch.dtype,
    mode: str,
    padding_mode: str,
    align_corners: bool,
) -> Tensor:
    out = _grid_sampled(x, grid, dtype)
    if not out.numel():
        return out
    lengths, wrap = grid_axes(x.shape[2:], padding_mode, align_corners)
    distinct = grid[:1] if grid.stride(0) == 0 else grid
    positions = grid.new_empty(distinct.shape, dtype=torch.float32)
    convert(distinct, positions, mean=-1, std=[2 / length for length in lengths])
    fill(
        plain.remap,
        x,
        out,
        positions=lent(positions),
        centers="integer" if align_corners else "half",
        filter=mode,
        wrap=wrap,
    )
    return out


def _grid_sampled(x: Tensor, grid: Tensor, dtype: torch.dtype, *_: object) -> Tensor:
    return x.new_empty((*x.shape[:2], *grid.shape[1:3]), dtype=dtype)


@custom_op("texwarp::warp", mutates_args=(), tags=_TAGS)
def warp(
    x: Tensor,
    matrices: Tensor,
    size: Sequence[int],
    mode: str,
    padding_mode: str,
    align_corners: bool,
) -> Tensor:
    out = _warped(x, matrices, size)
    if out.numel():
        fill(
            plain.warp,
            x,
            out,
            matrix=lent(matrices) if matrices.is_cuda else matrices.tolist(),
            size=(size[1], size[0]),
            centers="integer",
            filter=mode,
            wrap=PADDINGS[padding_mode][align_corners],
        )
    return out


def _warped(x: Tensor, matrices: Tensor, size: Sequence[int], *_: object) -> Tensor:
    return x.new_empty((*x.shape[:2], *size))


@custom_op("texwarp::texture", mutates_args=(), tags=_TAGS)
def texture(
    tex: Tensor, uv: Tensor, uv_derivatives: Optional[Tensor], mode: str, wrap: str
) -> Tensor:
    out = _looked_up(tex, uv)
    if not out.numel():
        return out
    is_cube = tex.dim() == 5
    slices = _stacked_faces(tex) if is_cube else tex
    points = _points(uv, uv_derivatives)
    fill(
        _calls.sample,
        slices.expand(len(uv), -1, -1, -1),
        out.flatten(2).transpose(1, 2),
        points=lent(points),
        cube=is_cube,
        coherent=min(uv.shape[1:3]) > 1,
        filter=mode,
        wrap=wrap,
    )
    return out


def _looked_up(tex: Tensor, uv: Tensor, *_: object) -> Tensor:
    return tex.new_empty((uv.shape[0], tex.shape[-3], *uv.shape[1:3]))


def _stacked_faces(cubes: Tensor) -> Tensor:
    """N x C x 6S x S, with the channels last, as the kernels read them."""
    cubes = cubes.movedim(2, -1)
    faces = cubes.new_empty(cubes.shape)
    # A call takes one axis of images, so this makes the fewest calls.
    axis = int(len(cubes) > 6)
    for source, out in zip(cubes.unbind(axis), faces.unbind(axis)):
        convert(source, out)
    return faces.flatten(1, 2).movedim(-1, 1)


def _points(uv: Tensor, derivatives: Optional[Tensor]) -> Tensor:
    """For each image, rows of the coordinates, then their derivatives by x, and then by y."""
    if derivatives is None:
        parts = [uv]
    else:
        parts = [uv, derivatives[..., 0::2], derivatives[..., 1::2]]
    points = uv.new_empty((*uv.shape[:3], len(parts), uv.shape[3]), dtype=torch.float32)
    for part, columns in zip(parts, points.unbind(3)):
        convert(part, columns)
    return points.flatten(3).flatten(1, 2)


# Each operator's first arguments decide its result's shape and type.
interpolate.register_fake(_interpolated)
grid_sample.register_fake(_grid_sampled)
warp.register_fake(_warped)
texture.register_fake(_looked_up)

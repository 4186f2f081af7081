"""The custom operators. Their arguments have been checked. None launches a kernel of torch's, unless a result is empty.

An operator's first arguments decide its result's shape and type, in a function that torch also calls when it traces.
"""

# torch reads each schema from the annotations, which Python 3.9 has to evaluate.
# ruff: noqa: FA100

from collections.abc import Sequence
from typing import Optional

import torch
from torch import Tensor
from torch.library import custom_op

from . import _calls
from ._calls import convert, fill, lent
from ._conventions import resize_keywords
from ._lookups import Lookups, as_channels, as_rows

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
        how = (factors, mode, antialias, align_corners)
        fill(_calls.resize, x, out, **resize_keywords(x.shape[2:], size, *how))
    return out


@custom_op("texwarp::interpolate_adjoint", mutates_args=(), tags=_TAGS)
def interpolate_adjoint(
    gradient: Tensor,
    size: Sequence[int],
    dtype: torch.dtype,
    factors: Optional[Sequence[float]],
    mode: str,
    antialias: bool,
    align_corners: bool,
) -> Tensor:
    """`size` and `dtype` are those of the source."""
    out = _interpolated(gradient, size, dtype)
    if out.numel():
        how = (factors, mode, antialias, align_corners)
        keywords = resize_keywords(size, gradient.shape[2:], *how)
        fill(_calls.resize, gradient, out, adjoint=(size[1], size[0]), **keywords)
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


@custom_op("texwarp::points", mutates_args=(), tags=_TAGS)
def points(uv: Tensor, derivatives: Optional[Tensor]) -> Tensor:
    """For each image, rows of the coordinates, then their derivatives by x, and then by y."""
    out = _points(uv, derivatives)
    parts = (
        [] if derivatives is None else [derivatives[..., 0::2], derivatives[..., 1::2]]
    )
    if out.numel():
        columns = out.view(*uv.shape[:3], -1, uv.shape[3]).unbind(3)
        for part, own in zip([uv, *parts], columns):
            convert(part, own)
    return out


def _points(uv: Tensor, derivatives: Optional[Tensor]) -> Tensor:
    count, height, width, columns = uv.shape
    columns *= 1 if derivatives is None else 3
    return uv.new_empty((count, height * width, columns), dtype=torch.float32)


@custom_op("texwarp::lookup", mutates_args=(), tags=_TAGS)
def lookup(
    x: Tensor,
    shape: Sequence[int],
    dtype: torch.dtype,
    coordinates: Tensor,
    listed: Optional[Tensor],
    function: str,
    mode: str,
    wrap: str,
    align_corners: bool,
) -> Tensor:
    """`shape` and `dtype` are those of the result, and the rest is a `Lookups`."""
    out = _looked_up(x, shape, dtype)
    if out.numel():
        lookups = Lookups(coordinates, listed, function, mode, wrap, align_corners)
        call, keywords = lookups.call(x.shape, shape[2:])
        rows = out.flatten(2).transpose(1, 2) if function == "texture" else out
        fill(call, lookups.images(x), rows, **keywords)
    return out


def _looked_up(
    x: Tensor, shape: Sequence[int], dtype: torch.dtype, *_: object
) -> Tensor:
    return x.new_empty(shape, dtype=dtype)


@custom_op("texwarp::lookup_adjoint", mutates_args=(), tags=_TAGS)
def lookup_adjoint(
    gradient: Tensor,
    shape: Sequence[int],
    dtype: torch.dtype,
    coordinates: Tensor,
    listed: Optional[Tensor],
    function: str,
    mode: str,
    wrap: str,
    align_corners: bool,
) -> Tensor:
    """`shape` and `dtype` are those of the source."""
    out = _scattered(gradient, shape, dtype)
    if not gradient.numel():
        return out.zero_()
    size = gradient.shape[2:]
    if listed is not None and len(gradient) > len(out):
        # All views of one texture make one list of points, and so one sum.
        gradient, listed = as_rows(gradient), listed.flatten(0, 1)
    lookups = Lookups(coordinates, listed, function, mode, wrap, align_corners)
    call, keywords = lookups.call(shape, size)
    faces = out.transpose(1, 2).flatten(2, 3) if len(shape) == 5 else out
    fill(call, gradient, faces, adjoint=(shape[-1], shape[-2]), **keywords)
    return out


def _scattered(
    gradient: Tensor, shape: Sequence[int], dtype: torch.dtype, *_: object
) -> Tensor:
    """Each channel of a cube map has its faces one below the other."""
    order = (0, 2, 1, 3, 4) if len(shape) == 5 else (0, 1, 2, 3)
    return torch.empty_permuted(shape, order, dtype=dtype, device=gradient.device)


@custom_op("texwarp::lookup_slopes", mutates_args=(), tags=_TAGS)
def lookup_slopes(
    x: Tensor,
    gradient: Tensor,
    coordinates: Tensor,
    listed: Optional[Tensor],
    function: str,
    mode: str,
    wrap: str,
    align_corners: bool,
) -> Tensor:
    """The gradient by the coordinates. That of a matrix is 3 x 3, and on the images' device."""
    out = _slopes(x, gradient, coordinates)
    if not gradient.numel():
        return out.zero_()
    lookups = Lookups(coordinates, listed, function, mode, wrap, align_corners)
    call, keywords = lookups.call(x.shape, gradient.shape[2:])
    images = lookups.images(x)
    if len(images) > len(out):
        # The gradient of one grid or matrix is a sum over all images, as it is over their channels.
        images, gradient = as_channels(images), as_channels(gradient)
    numbers = out[:, None] if function == "warp" else out.permute(0, 3, 1, 2)
    pixels = lent(gradient.permute(0, 2, 3, 1))
    fill(call, images, numbers, gradient=pixels, **keywords)
    return out


def _slopes(x: Tensor, gradient: Tensor, coordinates: Tensor, *_: object) -> Tensor:
    shape = (
        coordinates.shape if coordinates.dim() == 4 else (coordinates.shape[0], 3, 3)
    )
    return x.new_empty(shape, dtype=coordinates.dtype)


interpolate.register_fake(_interpolated)
interpolate_adjoint.register_fake(_interpolated)
points.register_fake(_points)
lookup.register_fake(_looked_up)
lookup_adjoint.register_fake(_scattered)
lookup_slopes.register_fake(_slopes)

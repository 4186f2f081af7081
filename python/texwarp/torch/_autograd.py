"""The operators' gradients. A linear operator and its adjoint are each other's."""

from __future__ import annotations

from functools import partial
from typing import Any, NoReturn

from torch import Tensor

from ._operators import (
    interpolate,
    interpolate_adjoint,
    lookup,
    lookup_adjoint,
    lookup_slopes,
)


def register() -> None:
    for own, other in (
        (interpolate, interpolate_adjoint),
        (interpolate_adjoint, interpolate),
    ):
        own.register_autograd(partial(_of_resize, other), setup_context=_keep_resize)
    lookup.register_autograd(partial(_of_lookup, False), setup_context=_keep_lookup)
    lookup_adjoint.register_autograd(
        partial(_of_lookup, True), setup_context=_keep_lookup
    )
    lookup_slopes.register_autograd(_of_slopes)


def _keep_resize(ctx: Any, inputs: tuple[Any, ...], output: Tensor) -> None:
    x, _, _, *ctx.how = inputs
    ctx.size, ctx.dtype = x.shape[2:], x.dtype


def _of_resize(other: Any, ctx: Any, gradient: Tensor) -> tuple[Tensor | None, ...]:
    return other(gradient, ctx.size, ctx.dtype, *ctx.how), *[None] * 6


def _keep_lookup(ctx: Any, inputs: tuple[Any, ...], output: Tensor) -> None:
    x, _, _, coordinates, listed, *ctx.how = inputs
    ctx.shape, ctx.dtype = x.shape, x.dtype
    # Only the gradient by the coordinates reads the images.
    ctx.save_for_backward(x if coordinates.requires_grad else None, coordinates, listed)


def _of_lookup(
    is_adjoint: bool, ctx: Any, gradient: Tensor
) -> tuple[Tensor | None, ...]:
    x, coordinates, listed = ctx.saved_tensors
    lookups = (coordinates, listed, *ctx.how)
    by_x = by_coordinates = None
    if ctx.needs_input_grad[0]:
        other = lookup if is_adjoint else lookup_adjoint
        by_x = other(gradient, ctx.shape, ctx.dtype, *lookups)
    if ctx.needs_input_grad[3]:
        # <g, adjoint(x)> is <lookup(g), x>, so there the two change places.
        by_coordinates = lookup_slopes(
            *((gradient, x) if is_adjoint else (x, gradient)), *lookups
        )
        if coordinates.dim() == 3:
            by_coordinates = by_coordinates[:, : coordinates.shape[1]].to(
                coordinates.device
            )
    return by_x, None, None, by_coordinates, *[None] * 5


def _of_slopes(ctx: Any, gradient: Tensor) -> NoReturn:
    raise RuntimeError(
        "in texwarp.torch the gradient by a grid, a matrix or uv has no gradient of its own: only that by the image has"
    )

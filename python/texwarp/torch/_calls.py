"""The package's calls on tensors, with the options of host/src/jobs/keywords/tensors.rs."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import torch
from torch import Tensor

from .._dispatch import native
from .._libraries import tensor_memory


@native
def resize(
    image: Any,
    *,
    size: Sequence[int] | None = None,
    region: Sequence[float] | None = None,
    filter: str | None = None,
    window: str | None = None,
    drops_outside: bool = False,
    adjoint: Sequence[int] | None = None,
    color: str = "auto",
    alpha: str | None = None,
    layout: str | None = None,
    dtype: torch.dtype | None = None,
    out: Any = None,
    stream: int | None = None,
    backend: str = "auto",
    threads: int = 0,
    verify: float = False,
) -> None:
    raise NotImplementedError


@native
def warp(
    image: Any,
    *,
    matrix: Any = None,
    size: Sequence[int] | None = None,
    centers: str | None = None,
    filter: str | None = None,
    wrap: Any = None,
    adjoint: Sequence[int] | None = None,
    gradient: Any = None,
    color: str = "auto",
    alpha: str | None = None,
    layout: str | None = None,
    dtype: torch.dtype | None = None,
    out: Any = None,
    stream: int | None = None,
    backend: str = "auto",
    threads: int = 0,
    verify: float = False,
) -> None:
    raise NotImplementedError


@native
def remap(
    image: Any,
    *,
    positions: Any = None,
    centers: str | None = None,
    grid: Sequence[int] | None = None,
    filter: str | None = None,
    wrap: Any = None,
    adjoint: Sequence[int] | None = None,
    gradient: Any = None,
    color: str = "auto",
    alpha: str | None = None,
    layout: str | None = None,
    dtype: torch.dtype | None = None,
    out: Any = None,
    stream: int | None = None,
    backend: str = "auto",
    threads: int = 0,
    verify: float = False,
) -> None:
    raise NotImplementedError


@native
def sample(
    image: Any,
    *,
    points: Any = None,
    cube: bool = False,
    coherent: bool = False,
    filter: str | None = None,
    wrap: Any = None,
    adjoint: Sequence[int] | None = None,
    gradient: Any = None,
    color: str = "auto",
    alpha: str | None = None,
    layout: str | None = None,
    dtype: torch.dtype | None = None,
    out: Any = None,
    stream: int | None = None,
    backend: str = "auto",
    threads: int = 0,
    verify: float = False,
) -> None:
    raise NotImplementedError


def lent(tensor: Tensor) -> Any:
    """The memory does not keep the tensor: on the current stream, torch reuses none before our work is done."""
    return tensor_memory(tensor, keeps_storage=False)


def engine_keywords(device: torch.device) -> dict[str, Any]:
    if device.type == "cuda":
        return {"stream": torch.cuda.current_stream(device).cuda_stream}
    # A DataLoader's worker has one thread, and must leave CUDA alone.
    return {"backend": "cpu", "threads": torch.get_num_threads()}


def fill(call: Callable[..., Any], x: Tensor, out: Tensor, **keywords: Any) -> None:
    """Runs a call on N x C x H x W data."""
    call(
        lent(x),
        out=lent(out),
        dtype=out.dtype,
        layout="NCHW",
        color="data",
        alpha="separate",
        **engine_keywords(x.device),
        **keywords,
    )


def convert(source: Tensor, out: Tensor) -> None:
    """Copies N x H x W x C numbers to another type and other strides."""
    source, out = source.permute(0, 3, 1, 2), out.permute(0, 3, 1, 2)
    fill(
        resize,
        source,
        out,
        size=(out.shape[3], out.shape[2]),
        filter="nearest",
    )

"""What torch and CuPy know of their arrays, and no protocol tells. Neither is ever imported here."""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import Any

from . import _native
from ._types import Stream
from ._warnings import warn_once

CurrentStream = Callable[[int], Stream]
"""Gives a library's current stream on the GPU with this number."""

_LOSES_GRADIENT = (
    "a tensor has requires_grad=True, and its gradient ends at this call: "
    "give tensor.detach(), or call under torch.no_grad(), if that is meant. "
    "The functions of texwarp.torch have gradients"
)


def is_tensor(source: Any) -> bool:
    return isinstance(source, getattr(sys.modules.get("torch"), "Tensor", ()))


def is_of_cupy(source: Any) -> bool:
    return isinstance(source, getattr(sys.modules.get("cupy"), "ndarray", ()))


def name_of_type(dtype: Any) -> str:
    """One of torch's, which has NumPy's names."""
    return str(dtype).rpartition(".")[2]


def torch_stream(gpu: int) -> Stream:
    return sys.modules["torch"].cuda.current_stream(gpu)


def started_torch_stream(gpu: int) -> int | None:
    """The handle of torch's current stream, unless asking would start torch's CUDA."""
    cuda = getattr(sys.modules.get("torch"), "cuda", None)
    return torch_stream(gpu).cuda_stream if cuda and cuda.is_initialized() else None


def cupy_stream(gpu: int) -> Stream:
    cuda = sys.modules["cupy"].cuda
    with cuda.Device(gpu):
        return cuda.get_current_stream()


def _tracks_gradient(tensor: Any) -> bool:
    return bool(tensor.requires_grad and sys.modules["torch"].is_grad_enabled())


def detached(tensor: Any) -> Any:
    if _tracks_gradient(tensor):
        warn_once("requires_grad", _LOSES_GRADIENT)
    return tensor.detach() if tensor.requires_grad else tensor


def note_write(tensor: Any) -> None:
    """Autograd then refuses a backward pass that needs the old numbers."""
    if _tracks_gradient(tensor):
        raise BufferError(
            "out has requires_grad=True, and would get a wrong gradient: give out.detach()"
        )
    graph = sys.modules["torch"].autograd.graph
    if hasattr(graph, "increment_version"):  # From torch 2.1 on.
        graph.increment_version(tensor)


def tensor_memory(tensor: Any, keeps_storage: bool = True) -> _native.Memory:
    """Unlike DLPack, it serves any device and makes no stream wait."""
    if not (tensor.is_cuda or tensor.is_cpu):
        raise TypeError(
            f"the tensor is on {tensor.device}, not on the CPU or a CUDA GPU"
        )
    if tensor.layout is not sys.modules["torch"].strided or tensor.is_neg():
        raise TypeError(
            "the tensor's numbers are not stored as they are: call to_dense() or resolve_neg()"
        )
    return _native.Memory.of_tensor(
        # The tensor itself could be given other storage while we read this.
        tensor.detach() if keeps_storage else None,
        tensor.data_ptr(),
        name_of_type(tensor.dtype),
        tensor.shape,
        tensor.stride(),
        tensor.get_device() if tensor.is_cuda else None,
    )

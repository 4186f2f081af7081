"""The steps for a call's results that need Python. python/src/outputs.rs takes them."""

from __future__ import annotations

from typing import Any

import numpy as np

from . import _native
from ._arrays import as_array
from ._device import StreamOrder, is_on_gpu, take_capsule
from ._libraries import is_tensor, name_of_type, note_write, tensor_memory


def writable(out: Any, order: StreamOrder) -> Any:
    """`__array__` may give a copy, so it does not count."""
    if is_tensor(out):
        note_write(out)
    if is_on_gpu(out):
        return order.borrow(out)
    if isinstance(out, _native.Memory):
        return out
    if is_tensor(out):
        return tensor_memory(out)
    if hasattr(out, "__dlpack__"):
        return take_capsule(out)
    if hasattr(out, "__array_interface__"):
        return np.asarray(out)
    try:
        return np.asarray(memoryview(out))
    except TypeError:
        raise TypeError(f"out is an array, not {type(out).__name__}") from None


def name_of(dtype: Any) -> str:
    if type(dtype).__module__ == "torch":
        return name_of_type(dtype)
    is_bfloat = isinstance(dtype, str) and dtype == "bfloat16"
    return "bfloat16" if is_bfloat else np.dtype(dtype).name


def numbers(value: Any) -> list[float]:
    flat: list[float] = as_array(value).ravel().tolist()
    return flat


def rip_grid(levels: list[Any], layout: str | None) -> list[list[Any]]:
    has_channels_last = levels[0].ndim > 2 and "CHW" not in str(layout)
    across = int(levels[0].shape[-2 if has_channels_last else -1]).bit_length()
    return [levels[at : at + across] for at in range(0, len(levels), across)]

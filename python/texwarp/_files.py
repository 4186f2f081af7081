"""The steps of `load` that need Python. python/src/load.rs takes them."""

from __future__ import annotations

import io
import operator
import os
from collections.abc import Iterable
from typing import Any

import numpy as np

from ._device import DeviceArray


def is_file(source: Any) -> bool:
    """A row of bytes is one, as `np.fromfile` gives it."""
    if isinstance(source, np.ndarray):
        return source.ndim == 1 and source.dtype == np.uint8
    kinds = (str, os.PathLike, bytes, bytearray, memoryview)
    return isinstance(source, kinds) or hasattr(source, "read")


def listed(sources: Any) -> tuple[list[Any], bool]:
    """With whether they were given as a list."""
    is_pixels = isinstance(sources, np.ndarray) and sources.dtype.kind not in "OSU"
    is_listed = isinstance(sources, Iterable) and not (is_pixels or is_file(sources))
    return (list(sources), True) if is_listed else ([sources], False)


def opened(source: Any, index: int | None) -> tuple[str, bytes | None]:
    """What errors call it, and its bytes unless it is a path."""
    if isinstance(source, (str, os.PathLike)):
        return os.fsdecode(source), None
    place = "" if index is None else f" at index {index}"
    if not is_file(source):
        raise TypeError(
            f"the source{place} is a path, bytes or a binary file, not {type(source).__name__}: "
            "resize takes pixels"
        )
    if not hasattr(source, "read"):
        return f"the bytes{place}", bytes(source)
    name = getattr(source, "name", None)
    name = name if name and isinstance(name, str) else f"the file{place}"
    try:
        # As in Pillow, a buffer that has just been written is read from its start.
        if hasattr(source, "seekable") and source.seekable():
            source.seek(0)
        contents = "" if isinstance(source, io.TextIOBase) else source.read()
    except (OSError, EOFError, ValueError) as cause:
        raise OSError(f"{name}: cannot read it: {cause}") from cause
    if isinstance(contents, str):
        raise TypeError(f'{name} is open as text: open it with "rb"')
    return name, bytes(contents)


def skips(errors: Any) -> bool:
    if errors not in (None, "raise", "skip"):
        raise ValueError(f'errors is "raise" or "skip", not {errors!r}')
    return bool(errors == "skip")


def gpu_number(device: Any) -> int | None:
    """None stands for the host."""
    if device is None or isinstance(device, bool):
        return 0 if device else None
    kind, _, number = str(device).partition(":")
    if kind == "cpu":
        return None
    if hasattr(device, "__index__") and operator.index(device) >= 0:
        return operator.index(device)
    if kind != "cuda" or not (number or "0").isdecimal():
        raise ValueError(
            f'to_device is the number of a GPU, or "cuda:N", not {device!r}'
        )
    return int(number or "0")


def first(stack: Any, count: int) -> Any:
    """So many of a stack's images, as an array of its kind if that can be sliced."""
    if isinstance(stack, DeviceArray):
        return stack._first(count)
    if isinstance(stack, np.ndarray) and len(stack) == count:
        return stack
    return stack[:count] if hasattr(stack, "__getitem__") else stack

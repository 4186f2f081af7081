"""The keywords about a call's arrays: their layout, and the type and the place of its results."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, get_args

import numpy as np

from ._arrays import as_array
from ._device import StreamOrder, is_on_gpu, take_capsule
from ._types import Layout

_NAMES = frozenset(["layout", "out_layout", "dtype", "mean", "std", "out"])


class Arrangement:
    """Takes those keywords. python/src/outputs.rs reads the attributes."""

    layout: str | None = None
    out_layout: str | None = None
    dtype: str | None = None
    normalization: tuple[list[float], list[float]] | None = None
    given: Any = None
    """`out` as it was given."""
    outs: Sequence[Any] = ()
    """The same as a list."""
    out: list[Any] | None = None
    """The memory of each."""

    def __init__(
        self,
        function: str,
        keywords: dict[str, Any],
        is_listed: bool,
        has_stack: bool,
        order: StreamOrder,
    ) -> None:
        self.is_listed, self.is_stacked = is_listed, has_stack
        if not _NAMES.isdisjoint(keywords):
            self._take_layouts(function, keywords)
            self._take_results(keywords, order)
        self.gpu = order.memories[0].gpu() if order.memories else None

    def _take_layouts(self, function: str, keywords: dict[str, Any]) -> None:
        self.layout = _take_layout("layout", keywords)
        self.out_layout = _take_layout("out_layout", keywords)
        if self.is_stacked and "N" not in (self.out_layout or "N"):
            raise ValueError(
                f"the out_layout of a stack is NHWC or NCHW, not {self.out_layout}"
            )
        # The first levels of `mips` are the images themselves, which are no stack.
        if function != "mips":
            self.is_stacked |= "N" in (self.out_layout or self.layout or "")

    def _take_results(self, keywords: dict[str, Any], order: StreamOrder) -> None:
        if "dtype" in keywords:
            self.dtype = _name_of(keywords.pop("dtype"))
        if "mean" in keywords or "std" in keywords:
            mean, std = keywords.pop("mean", 0), keywords.pop("std", 1)
            self.normalization = _numbers(mean), _numbers(std)
        if "out" in keywords:
            self.given = keywords.pop("out")
            is_list = isinstance(self.given, (list, tuple))
            self.outs = self.given if is_list else [self.given]
            self.out = [_writable(each, order) for each in self.outs]
            self.is_stacked |= self.is_listed and not is_list


def _take_layout(name: str, keywords: dict[str, Any]) -> str | None:
    layout = keywords.pop(name, None)
    if layout is not None and layout not in get_args(Layout):
        raise ValueError(
            f"{name} is one of {', '.join(get_args(Layout))}, not {layout!r}"
        )
    return None if layout is None else str(layout)


def _writable(out: Any, order: StreamOrder) -> Any:
    """`__array__` may give a copy, so it does not count."""
    if isinstance(out, np.ndarray):
        return out
    if is_on_gpu(out):
        return order.borrow(out)
    if hasattr(out, "__dlpack__"):
        return take_capsule(out)
    if hasattr(out, "__array_interface__"):
        return np.asarray(out)
    try:
        return np.asarray(memoryview(out))
    except TypeError:
        raise TypeError(f"out is an array, not {type(out).__name__}") from None


def _name_of(dtype: Any) -> str:
    # torch's types are known by their names alone.
    is_foreign = type(dtype).__module__ == "torch"
    return np.dtype(str(dtype).rpartition(".")[2] if is_foreign else dtype).name


def _numbers(value: Any) -> list[float]:
    numbers: list[float] = as_array(value).ravel().tolist()
    return numbers

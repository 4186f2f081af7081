"""The keywords that choose an engine, and what it has to say."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from . import _native
from ._warnings import warn


def gpus() -> list[str]:
    """The names of the usable GPUs, in the order of their `device` numbers."""
    return _native.Engine.gpus()


def device_numbers(device: Any) -> tuple[Any, ...] | None:
    """None stands for all."""
    numbers = tuple(np.ravel(device).tolist())
    return None if numbers == ("all",) else numbers


def take_engine(keywords: dict[str, Any], gpu: int = 0) -> _native.Engine:
    """Removes the keywords that choose an engine. `gpu` is the default device."""
    backend, threads, verify, device = (
        keywords.pop(name, None) for name in ("backend", "threads", "verify", "device")
    )
    return _native.shared_engine(backend, threads, verify, device, gpu)


def relay_notices(engine: _native.Engine, others: Sequence[str] = ()) -> None:
    for notice in (*others, *engine.take_notices()):
        warn(notice)

"""CUDA streams' handles, and the arrays that work on them still needs."""

from __future__ import annotations

import atexit
import os
import threading
from collections import deque
from contextlib import suppress
from typing import NamedTuple

from . import _native
from ._types import Stream

# In both protocols: the legacy default stream, which is torch's and CuPy's default too.
DEFAULT_STREAM = 1


def stream_handle(stream: Stream) -> int:
    if stream is None:
        return DEFAULT_STREAM
    if hasattr(stream, "__cuda_stream__"):
        protocol = stream.__cuda_stream__
        stream = (protocol() if callable(protocol) else protocol)[1]
    for name in ("cuda_stream", "ptr"):
        stream = getattr(stream, name, stream)
    if isinstance(stream, bool) or not hasattr(stream, "__index__") or stream < 0:
        raise TypeError(f"stream is a CUDA stream or its handle, not {stream!r}")
    return int(stream) or DEFAULT_STREAM


class _Work(NamedTuple):
    process: int
    pending: _native.Pending
    owners: object


_in_flight: deque[_Work] = deque()
_releasing = threading.Lock()


def keep_until_done(pending: _native.Pending, owners: object) -> None:
    """A later call lets go of them."""
    _in_flight.append(_Work(os.getpid(), pending, owners))


def release_finished() -> None:
    if not _releasing.acquire(blocking=False):
        return
    try:
        while _in_flight:
            process, pending, _ = _in_flight[0]
            # After a fault nothing runs any more, and the next call reports it.
            with suppress(RuntimeError):
                if process == os.getpid() and not pending.is_done():
                    return
            _in_flight.popleft()
    finally:
        _releasing.release()


@atexit.register
def _finish_all() -> None:
    for process, pending, _ in list(_in_flight):
        with suppress(RuntimeError):
            if process == os.getpid():
                pending.wait()
    release_finished()

"""Arrays on a GPU: other libraries', which we read and write, and our results, which they do."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from typing import Any, NoReturn

import numpy as np

from . import _native
from ._engines import take_engine
from ._libraries import (
    CurrentStream,
    cupy_stream,
    detached,
    is_of_cupy,
    is_tensor,
    started_torch_stream,
    tensor_memory,
    torch_stream,
)
from ._streams import keep_until_done, release_finished, stream_handle
from ._types import Array, Stream

# Of DLPack's device types.
_CPU, _CUDA, _CUDA_MANAGED = 1, 2, 13


def is_on_gpu(source: Any) -> bool:
    if isinstance(source, _native.Memory):
        return source.is_on_gpu
    if is_tensor(source):
        return bool(source.is_cuda)
    if hasattr(source, "__dlpack_device__"):
        return source.__dlpack_device__()[0] in (_CUDA, _CUDA_MANAGED)
    return hasattr(source, "__cuda_array_interface__")


def take_capsule(source: Any, **keywords: Any) -> _native.Memory:
    try:
        capsule = source.__dlpack__(max_version=(1, 0), **keywords)
    except TypeError:  # It predates version 1.
        capsule = source.__dlpack__(**keywords)
    return _native.Memory.of_capsule(capsule)


class StreamOrder:
    """The arrays on a GPU that one call uses, and the order of its work among their streams.

    The work goes on the stream that was given; or else on the current one of the first array's library
    that has such a thing; or else on the default stream. It follows what the arrays' streams hold, and
    they follow it.
    """

    _engine: _native.Engine

    def __init__(self, stream: Stream) -> None:
        self.stream, self.handle = stream, stream_handle(stream)
        self.memories: list[_native.Memory] = []
        # The first that has a current stream. It chooses the stream of a result's next call too.
        self._library: CurrentStream | None = None
        # With an array of each.
        self._their_streams: list[tuple[int, _native.Memory]] = []
        self._awaited: list[_native.Pending] = []

    def borrow(self, source: Any) -> _native.Memory:
        # texwarp.torch gives bare memory, with the stream that it belongs to.
        is_bare = isinstance(source, _native.Memory)
        memory = source if is_bare else self._memory_of(source)
        self.memories.append(memory)
        return memory

    def _memory_of(self, source: Any) -> _native.Memory:
        if isinstance(source, DeviceArray):
            memory = source._memory
            self._awaited.append(source._pending)
            theirs = source._library and self._current(source._library, source.device)
        elif is_tensor(source):
            memory = tensor_memory(detached(source))
            theirs = self._current(torch_stream, source.get_device())
        elif is_of_cupy(source):
            theirs = self._current(cupy_stream, source.device.id)
            with source.device:
                memory = take_capsule(source, stream=stream_handle(theirs))
        elif hasattr(source, "__dlpack__"):
            # The producer makes this stream wait, and a later array may choose another.
            memory, theirs = take_capsule(source, stream=self.handle), self.handle
        else:
            interface = source.__cuda_array_interface__
            if interface.get("mask") is not None:
                raise TypeError("an array with a mask is not supported")
            memory = _native.Memory.of_cuda_interface(source, interface)
            theirs = interface.get("stream")
        if theirs is not None:
            self._their_streams.append((stream_handle(theirs), memory))
        return memory

    def _current(self, library: CurrentStream, gpu: int) -> Stream:
        stream = library(gpu)
        if self.stream is None:
            self.stream, self.handle = stream, stream_handle(stream)
        self._library = self._library or library
        return stream

    def gpu(self) -> int | None:
        return self.memories[0].gpu() if self.memories else None

    def _other_streams(self) -> set[int]:
        return {stream for stream, _ in self._their_streams} - {self.handle}

    def begin(self, engine: _native.Engine, gpu: int | None) -> int:
        """Gives the handle of the stream that the work goes on."""
        if gpu is None:
            if self.stream is not None:
                raise ValueError(
                    "stream is for arrays on a GPU, and these are on the host"
                )
            return self.handle
        self._engine, others = engine, self._other_streams()
        for _, memory in self._their_streams:
            if 0 not in memory.shape and memory.gpu() != gpu:
                raise ValueError(
                    f"one array is on GPU {gpu}, and another on GPU {memory.gpu()}"
                )
        # Even to ask whether earlier work is done would spoil a capture.
        for stream in (self.handle, *others):
            _native.check_not_captured(engine, gpu, stream)
        release_finished()
        for stream in others:
            _native.Pending(engine, gpu, stream).hold_back(self.handle)
        while self._awaited:
            self._awaited.pop().hold_back(self.handle)
        return self.handle

    def read(self, address: int, length: int) -> bytearray:
        """Waits for the stream of a call that has begun, and copies bytes of its arrays."""
        gpu = self.memories[0].gpu()
        return _native.read_gpu(self._engine, gpu, address, length, self.handle)

    def end(
        self,
        pending: _native.Pending,
        gpu: int,
        owners: object,
        results: list[Any],
        outs: Sequence[Any] | None,
    ) -> list[Any]:
        """Keeps the arrays until the work is done. New results become DeviceArrays."""
        keep_until_done(pending, (self, owners, results))
        for stream in self._other_streams():
            pending.hold_back(stream)
        if outs is None:
            outs = results = [DeviceArray(memory, gpu) for memory in results]
        for array in outs:
            if isinstance(array, DeviceArray):
                array._pending, array._stream = pending, self.stream
                array._library = self._library
        return results


def to_numpy(source: Any, stream: Stream = None) -> Array:
    """A copy of any library's array on a GPU. NumPy has no bfloat16, so that becomes float32."""
    order = StreamOrder(stream)
    memory = order.borrow(source)
    is_bfloat = memory.dtype == "bfloat16"
    if 0 in memory.shape:
        return np.empty(memory.shape, "f4" if is_bfloat else memory.dtype)
    gpu, dtype = memory.gpu(), np.dtype("u2" if is_bfloat else memory.dtype)
    lowest, length = memory.span
    order.begin(take_engine({}, gpu), gpu)
    span = order.read(lowest, length)
    release_finished()
    offset = memory.address - lowest
    array: Array = np.ndarray(memory.shape, dtype, span, offset, memory.strides)
    return (array.astype("u4") << 16).view("f4") if is_bfloat else array


class DeviceArray:
    """A result on a GPU, in C order. Any library takes it without a copy, and waits for it by itself.

    >>> tensor = torch.from_dlpack(texwarp.resize(frames, (224, 224)))  # doctest: +SKIP
    """

    _pending: _native.Pending
    _stream: Stream
    _library: CurrentStream | None

    def __init__(self, memory: _native.Memory, gpu: int) -> None:
        self._memory, self._gpu = memory, gpu

    @property
    def shape(self) -> tuple[int, ...]:
        return self._memory.shape

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype(self._memory.dtype)

    @property
    def device(self) -> int:
        """The number of its GPU."""
        return self._gpu

    def to_numpy(self) -> Array:
        """Waits for it, and copies it to the host."""
        return to_numpy(self)

    def _first(self, count: int) -> DeviceArray:
        part = copy.copy(self)
        part._memory = self._memory.first(count)
        return part

    def __len__(self) -> int:
        return self.shape[0]

    def __repr__(self) -> str:
        return (
            f"DeviceArray(shape={self.shape}, dtype={self.dtype}, device={self.device})"
        )

    def __array__(self, dtype: object = None, copy: object = None) -> NoReturn:
        raise TypeError("the array is on a GPU: copy it with to_numpy()")

    def _export(self, stream: int | None) -> None:
        """Makes the consumer's stream wait, if it is known. The consumer may read on others too."""
        self._memory.note_export()
        if stream is not None:
            self._pending.hold_back(stream)

    def __dlpack_device__(self) -> tuple[int, int]:
        return _CUDA, self._gpu

    def __dlpack__(
        self,
        *,
        stream: int | None = None,
        max_version: tuple[int, int] | None = None,
        dl_device: tuple[int, int] | None = None,
        copy: bool | None = None,
    ) -> Any:
        place = self.__dlpack_device__() if dl_device is None else tuple(dl_device)
        if place == (_CPU, 0) and copy is not False:
            return self.to_numpy().__dlpack__(max_version=max_version)
        if place != self.__dlpack_device__() or copy:
            raise BufferError(
                "a DeviceArray is shared on its own GPU, or copied to the host"
            )
        # With -1, the consumer orders the work itself.
        self._export(None if stream == -1 else stream_handle(stream))
        return self._memory.capsule(
            self._gpu, max_version is not None and max_version[0] >= 1
        )

    @property
    def __cuda_array_interface__(self) -> dict[str, Any]:
        # torch does not wait for the stream that the interface names.
        self._export(started_torch_stream(self._gpu))
        return {
            "version": 3,
            "shape": self.shape,
            "typestr": self.dtype.str,
            "strides": None,
            "data": (self._memory.address, False),
            "stream": stream_handle(self._stream),
        }

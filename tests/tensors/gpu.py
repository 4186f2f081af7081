"""Moves tensors to and from the emulator by copies alone, since torch's kernels cannot run there."""

import ctypes
import json

import torch

# Freeing pinned memory would wait for the device, and hide a wait that is missing.
KEPT = []


def whole(tensor):
    """All of its storage, as bytes."""
    return torch.empty(0, dtype=torch.uint8, device=tensor.device).set_(
        tensor.untyped_storage()
    )


def like(tensor, storage):
    view = torch.empty(0, dtype=tensor.dtype, device=storage.device)
    return view.set_(
        storage.untyped_storage(),
        tensor.storage_offset(),
        tensor.shape,
        tensor.stride(),
    )


def refill(on_gpu, tensor):
    """Queues a copy on the current stream, and does not wait for it."""
    KEPT.append(whole(tensor).pin_memory())
    whole(on_gpu).copy_(KEPT[-1], non_blocking=True)


def upload(tensor, device="cuda"):
    """With the same strides."""
    if not isinstance(tensor, torch.Tensor):
        return tensor
    on_gpu = like(tensor, torch.empty_like(whole(tensor), device=device))
    refill(on_gpu, tensor)
    return on_gpu


def download(tensor):
    """Waits for the current stream alone."""
    return like(tensor, whole(tensor).cpu())


def queue_read(tensor):
    """A pinned copy, which is whole once the current stream has been waited for."""
    KEPT.append(torch.empty(tensor.shape, dtype=tensor.dtype, pin_memory=True))
    return KEPT[-1].copy_(tensor, non_blocking=True)


def ledger(entry):
    """An entry of the emulator's, such as `calls.cuCtxSynchronize`."""
    text, read = (
        ctypes.create_string_buffer(256),
        ctypes.CDLL("libcuda.so.1").texwarp_emulator_read,
    )
    read(0, entry.encode(), text, ctypes.c_size_t(len(text)))
    return json.loads(text.value)


def assert_same(ours, theirs):
    torch.testing.assert_close(ours, theirs, rtol=0, atol=0, equal_nan=True)

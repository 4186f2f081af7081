"""Runs the CUDA C++ twins of tests/cuda on the emulator, after any edits to their source."""

import ctypes
import itertools
import shutil
import struct
import subprocess
import sysconfig
from pathlib import Path

import numpy as np
from conftest import ROOT

SIDE = 64
# From an output position to the source, which repeats.
TO_SOURCE = np.array([[2.2, 0.3, -40], [-0.2, 3.1, 5], [0, 0.6 / SIDE, 1]])


class Twin:
    def __init__(self, driver, folder, name, edits):
        sources = shutil.copytree(ROOT / "tests/cuda", folder / "cuda")
        for old, new in edits:
            (file,) = [
                file
                for file in [sources / f"twin_{name}.cu", *sources.glob("twin_*.cuh")]
                if old in file.read_text()
            ]
            file.write_text(file.read_text().replace(old, new))
        nvcc = max(Path(sysconfig.get_path("purelib")).glob("nvidia/*/bin/nvcc"))
        words = ["--ptx", "--std=c++17", f"twin_{name}.cu", "--output-file=twin.ptx"]
        subprocess.run([nvcc, *words], cwd=sources, check=True)

        self.library = ctypes.CDLL(str(driver / "libcuda.so.1"))
        context, module, self.kernel = (ctypes.c_void_p() for _ in range(3))
        self.call("cuInit", 0)
        self.call("cuDevicePrimaryCtxRetain", ctypes.byref(context), 0)
        self.call("cuCtxSetCurrent", context)
        self.call(
            "cuModuleLoadData",
            ctypes.byref(module),
            (sources / "twin.ptx").read_bytes(),
        )
        self.call(
            "cuModuleGetFunction", ctypes.byref(self.kernel), module, name.encode()
        )

    def call(self, name, *arguments):
        assert getattr(self.library, name)(*arguments) == 0, name

    def upload(self, data):
        address, length = ctypes.c_uint64(), ctypes.c_size_t(len(data))
        self.call("cuMemAlloc_v2", ctypes.byref(address), length)
        self.call("cuMemcpyHtoD_v2", address, data, length)
        return address.value

    def surface(self, image):
        """`Surface` of twin_common.cuh."""
        return struct.pack("<2Q", self.upload(image.tobytes()), image[0].nbytes)

    def download(self, surface, like):
        data = ctypes.create_string_buffer(like.nbytes)
        address = ctypes.c_uint64.from_buffer_copy(surface)
        self.call("cuMemcpyDtoH_v2", data, address, ctypes.c_size_t(like.nbytes))
        return np.frombuffer(data.raw, like.dtype).reshape(like.shape)

    def launch(self, job, tasks, *more):
        addresses = [self.upload(data) for data in (job, b"".join(tasks), *more)]
        values = [ctypes.c_uint64(address) for address in addresses]
        pointers = (ctypes.c_void_p * len(values))(*map(ctypes.addressof, values))
        self.call(
            "cuLaunchKernel",
            self.kernel,
            len(tasks),
            1,
            1,
            256,
            1,
            1,
            0,
            None,
            pointers,
            None,
        )


def tiles():
    """`Tile` of twin_lookups.cuh, for each 32x32 pixels."""
    for top, left in itertools.product(range(0, SIDE, 32), repeat=2):
        rows = TO_SOURCE @ [[1, 0, left + 0.5], [0, 1, top + 0.5], [0, 0, 1]]
        yield struct.pack("<5I11f", 0, left, top, 0, 0, 0, 0, *rows.ravel())


def warp(twin, image):
    output = twin.surface(image)
    job = twin.surface(image) + output + struct.pack("<4I16x", *[SIDE] * 4)
    twin.launch(job, list(tiles()))
    return twin.download(output, image)


def aniso(twin, levels):
    table = [
        twin.surface(own) + struct.pack("<2I8x", len(own), len(own)) for own in levels
    ]
    output = twin.surface(levels[0])
    rest = struct.pack(
        "<QIf2I8x", twin.upload(b"".join(table)), len(levels) - 1, 16, SIDE, SIDE
    )
    twin.launch(output + rest, list(tiles()))
    return twin.download(output, levels[0])


def pyramid(twin, image):
    likes = [image[:: 1 << level, :: 1 << level] for level in range(1, 7)]
    outputs = [twin.surface(like) for like in likes]
    job = (
        twin.surface(image) + b"".join(outputs) + struct.pack("<16x3I4x", SIDE, SIDE, 6)
    )
    twin.launch(job, [bytes(16)])
    return [image, *map(twin.download, outputs, likes)]


def table(twin, grey):
    """Of one tile, which is 128x64."""
    like = grey.astype("u4")
    output, scratch = (
        twin.surface(like),
        [twin.upload(bytes(n)) for n in (8, 8 * (128 + 64))],
    )
    twin.launch(
        twin.surface(grey) + output + struct.pack("<2Q2I8x", *scratch, 128, 64),
        [bytes(16)],
        bytes(4),
    )
    return twin.download(output, like)


def resize(twin, image):
    """To a quarter of each side. The twin is given Lanczos's weights, with the edge clamped."""
    count, offsets = SIDE // 4, np.arange(-10, 14)
    taps = np.sinc((offsets - 1.5) / 4) * np.sinc((offsets - 1.5) / 12)
    texels = np.clip(4 * np.arange(count)[:, None] + offsets, 0, SIDE - 1)
    weights = np.stack(
        [np.bincount(own, taps / taps.sum(), SIDE + 36) for own in texels]
    )
    starts, ends, central = texels[:, 0], texels[:, -1] + 1, texels[:, [9, 14]]
    spans = np.c_[
        starts, ends - starts, central[:, 0] - starts, central[:, 1] + 1 - central[:, 0]
    ]
    across = [weights[x, starts[x] :][:24] for x in range(count)]
    down = [weights[y : y + 4, starts[y] :][:, :36].T for y in range(0, count, 4)]
    arrays = [
        np.uint32(spans),
        np.uint32(spans),
        np.float32(across).T,
        np.float32(down),
    ]
    like = image[::4, ::4]
    output, addresses = (
        twin.surface(like),
        [twin.upload(own.tobytes()) for own in arrays],
    )
    job = (
        twin.surface(image)
        + output
        + struct.pack("<4Q3I4x", *addresses, count, count, 36)
    )
    runs = [
        struct.pack("<8I", 0, 0, y, count, 0, SIDE, starts[y], ends[y + 3])
        for y in range(0, count, 4)
    ]
    twin.launch(job, runs)
    return twin.download(output, like)

"""Runs the kernel of enlarge.cu on a picture: launch.py KERNEL.ptx INPUT OUTPUT WIDTH HEIGHT"""

from __future__ import annotations

import sys
from ctypes import c_int, c_void_p
from pathlib import Path
from typing import Any

import numpy as np
from cuda.bindings import driver
from PIL import Image

BLOCK_SIDE = 16


def checked(outcome: tuple[Any, ...]) -> Any:
    if outcome[0] != driver.CUresult.CUDA_SUCCESS:
        sys.exit(f"CUDA failed: {outcome[0].name}")
    return outcome[-1]


def main(ptx: str, input: str, output: str, width: int, height: int) -> None:
    source = np.array(Image.open(input).convert("RGB"))
    result = np.empty((height, width, 3), np.uint8)

    checked(driver.cuInit(0))
    checked(driver.cuCtxSetCurrent(checked(driver.cuDevicePrimaryCtxRetain(0))))
    module = checked(driver.cuModuleLoadData(Path(ptx).read_bytes() + b"\0"))
    kernel = checked(driver.cuModuleGetFunction(module, b"enlarge"))
    read, written = (checked(driver.cuMemAlloc(own.nbytes)) for own in (source, result))
    checked(driver.cuMemcpyHtoD(read, source, source.nbytes))

    values = (int(read), source.shape[1], source.shape[0], int(written), width, height)
    arguments = (values, (c_void_p, c_int, c_int) * 2)
    grid = (-(-width // BLOCK_SIDE), -(-height // BLOCK_SIDE), 1)
    checked(
        driver.cuLaunchKernel(
            kernel, *grid, BLOCK_SIDE, BLOCK_SIDE, 1, 0, 0, arguments, 0
        )
    )
    checked(driver.cuMemcpyDtoH(result, written, result.nbytes))
    Image.fromarray(result).save(output)


if __name__ == "__main__":
    if len(sys.argv) != 6:
        sys.exit(__doc__)
    main(sys.argv[1], sys.argv[2], sys.argv[3], int(sys.argv[4]), int(sys.argv[5]))

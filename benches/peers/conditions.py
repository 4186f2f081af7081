"""The threads and the instructions that every contender is held to."""

import multiprocessing
import os
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any, TypeVar

Result = TypeVar("Result")

THREAD_COUNTS = [
    "LP_NUM_THREADS",
    "OMP_NUM_THREADS",
    "RAYON_NUM_THREADS",
    "VIPS_CONCURRENCY",
]
AVX2 = {
    "TEXWARP_SIMD": "avx2",
    # OpenCV ignores these names if they have underscores, and Intel's IPP within it chooses for itself.
    "OPENCV_CPU_DISABLE": "AVX512-SKX,AVX512-CLX,AVX512-ICL",
    "OPENCV_IPP": "avx2",
    "ATEN_CPU_CAPABILITY": "avx2",
}
AVX2_HELP = "keep texwarp, OpenCV and torch from using AVX-512"


def run_apart(threads: int, function: Callable[..., Result], *arguments: Any) -> Result:
    """In a fresh process, since the libraries read their settings once."""
    os.environ.update(dict.fromkeys(THREAD_COUNTS, str(threads)))
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def devices() -> str:
    command = [sys.executable, "-m", "texwarp", "devices"]
    return subprocess.check_output(command, text=True)


def instruction_set() -> str:
    """The one that texwarp chooses in a fresh process."""
    return devices().removeprefix("cpu: ").partition(",")[0]


def jpeg_has_simd() -> bool:
    return "nasm" not in devices()

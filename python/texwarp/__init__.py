"""Batched, alias-free image resampling, on CUDA and on the CPU.

Images are H x W or H x W x C arrays of uint8, uint16, float16 or float32, and a list of them is one
batch. Sizes are (width, height). Keywords are named as the command line's options.
"""

from ._calls import blur, mips, remap, render, resize, sample, sat, warp
from ._engines import gpus
from ._native import VERSION, VerificationError
from ._texture import Texture

__version__ = VERSION
__all__ = [
    "Texture",
    "VerificationError",
    "blur",
    "gpus",
    "mips",
    "remap",
    "render",
    "resize",
    "sample",
    "sat",
    "warp",
]

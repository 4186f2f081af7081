"""Batched, alias-free image resampling, on CUDA and on the CPU.

Images are H x W or H x W x C arrays, of any library, on the host or on a GPU. A list of them, or an
N x H x W x C stack, is one batch. Sizes are (width, height). Most keywords are the command line's
options. These are about arrays:

layout      The order of the axes: "HWC", "CHW", "NHWC" or "NCHW".
out_layout  That of the result, which is `layout` by default. With an N, a list gives one stack.
dtype       The result's type. An integer's greatest value stands for 1, and sRGB stays encoded.
            Labels are cast, and never scaled.
mean, std   The result is (value - mean) / std, as float32 by default. One number, or one a channel.
out         An array to write into, which is returned.
stream      The CUDA stream for arrays on a GPU, in place of torch's or CuPy's current one.

The result of an array on a GPU is a `DeviceArray`. `texwarp.torch` has functions with torch's conventions.
"""

from . import testing
from ._calls import blur, crops, load, mips, remap, render, resize, sample, sat, warp
from ._device import DeviceArray
from ._engines import gpus
from ._geometry import Transform, transform
from ._judge import judge
from ._native import VERSION, VerificationError
from ._texture import Texture
from ._verdict import Verdict

__version__ = VERSION
__all__ = [
    "DeviceArray",
    "Texture",
    "Transform",
    "Verdict",
    "VerificationError",
    "blur",
    "crops",
    "gpus",
    "judge",
    "load",
    "mips",
    "remap",
    "render",
    "resize",
    "sample",
    "sat",
    "testing",
    "transform",
    "warp",
]

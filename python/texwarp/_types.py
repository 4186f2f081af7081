"""The types of the package's parameters and results. A test holds the choices to the flags."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import IO, Any, Literal, Union

from numpy.typing import NDArray

Array = NDArray[Any]

ArrayLike = Any
"""An array of any library, on the host or on a GPU, or nested sequences of numbers."""

Stream = Any
"""A CUDA stream: its handle, or the object of torch, CuPy, Numba or cuda.core."""

Size = Union[Sequence[int], Array, str]
"""(width, height), or text such as "640x480"."""

Border = Union[float, Sequence[float], Array, str]
"""A CSS colour, or grey, grey and alpha, RGB or RGBA with white at 1."""

BorderValue = Union[float, Sequence[float], Array]
"""A border in stored numbers: one for all channels, or one for each."""

File = Union[str, "os.PathLike[str]", bytes, bytearray, memoryview, IO[bytes]]
"""A path, a file's bytes, or a binary file object."""

Device = Union[int, Sequence[int], Literal["all"]]

Alpha = Literal["straight", "premultiplied", "separate"]
Backend = Literal["auto", "cpu", "cuda", "golden"]
BlockFormat = Literal[
    "bc1", "bc2", "bc3", "bc4", "bc5", "bc7", "etc2", "eac-r", "eac-rg"
]
Centers = Literal["half", "integer"]
Color = Literal["auto", "srgb", "data"]
Comparison = Literal[
    "less-equal",
    "less",
    "greater-equal",
    "greater",
    "equal",
    "not-equal",
    "always",
    "never",
]
CropRounding = Literal["even", "down"]
Depth = Literal["u8", "u16", "f16", "f32"]
Filter = Literal[
    "aniso",
    "ewa",
    "trilinear",
    "bilinear",
    "bicubic",
    "nearest",
    "sat",
    "rip",
    "nearest-mipmap-nearest",
    "linear-mipmap-nearest",
    "nearest-mipmap-linear",
    "catmull-rom",
    "lanczos3",
]
Layout = Literal["HWC", "CHW", "NHWC", "NCHW"]
LodFormula = Literal["exact", "no-sqrt"]
Magnification = Literal["nearest", "linear", "bicubic"]
Match = Literal["pillow", "pillow-11"]
MipFilter = Literal["box", "kaiser", "lanczos3"]
Mode = Literal["RGB", "RGBA", "L"]
Profile = Literal["keep", "srgb"]
ResizeFilter = Literal[
    "lanczos3",
    "catmull-rom",
    "bicubic",
    "mitchell",
    "bilinear",
    "box",
    "area",
    "nearest",
    "hamming",
    "majority",
]
Shading = Literal["unlit", "flat", "gouraud", "phong"]
TextureKind = Literal["1d", "2d", "array", "3d", "cube"]
Tolerance = Union[Literal["f32", "texture-unit"], float]
WrapMode = Literal["border", "clamp", "repeat", "mirror", "mirror-once", "reflect-101"]

WarpFilter = Union[Filter, Literal["majority"]]

Wrap = Union[WrapMode, Sequence[WrapMode]]
"""One mode, or one for each axis."""

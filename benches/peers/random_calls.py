"""Draws calls: an operation, a size, a number type, channels, a layout and a filter.

texwarp gets the stored numbers and, but for `smooth`, the peer's filter. A seed stands for
its calls, so the order of the draws must not change.
"""

import math
import random
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import cv2
import cykooz_resizer as fir
import kornia_rs
import numpy as np
import pic_scale
import texwarp
import torch
from numpy.typing import NDArray
from PIL import Image
from timing import OURS, Calls

Array = NDArray[Any]
Size = tuple[int, int]
# What was drawn, in words, and each contender's call.
Race = tuple[str, Calls]

STORED: dict[str, Any] = {"color": "data", "alpha": "separate", "backend": "cpu"}
WHITE = {"u1": 255, "u2": 65535, "f4": 1}
INTERPOLATIONS = [
    *[("bilinear", cv2.INTER_LINEAR)] * 3,
    ("nearest", cv2.INTER_NEAREST),
    ("bicubic", cv2.INTER_CUBIC),
]
BORDERS = [
    ("border", cv2.BORDER_CONSTANT),
    ("clamp", cv2.BORDER_REPLICATE),
    ("reflect-101", cv2.BORDER_REFLECT_101),
]


@dataclass
class Draw:
    rng: random.Random
    picture: Array

    def between(self, low: float, high: float) -> float:
        """Each octave is as likely as another."""
        return math.exp(self.rng.uniform(math.log(low), math.log(high)))

    def source(self, longest: int = 3000) -> tuple[Array, str]:
        width = round(self.between(32, longest))
        height = max(24, round(width * self.rng.uniform(0.55, 1)))
        channels = self.rng.choice([1, 1, 3, 3, 3, 4])
        dtype = self.rng.choice(["u1", "u1", "u1", "u2", "f4", "f4"])
        rgb = cv2.resize(self.picture, (width, height), interpolation=cv2.INTER_CUBIC)
        array = rgb[..., np.arange(channels) % 3] * (WHITE[dtype] / 255)
        return array.astype(dtype, order="C"), f"{width}x{height}x{channels} {dtype}"


def ours(function: Callable[..., object], *arguments: Any, **options: Any) -> Calls:
    return {OURS: partial(function, *arguments, **options, **STORED)}


def size_of(array: Array) -> Size:
    return array.shape[1], array.shape[0]


def scaled(array: Array, scale: float) -> Size:
    width, height = size_of(array)
    return max(8, round(width * scale)), max(8, round(height * scale))


def fast_image_resize(array: Array, size: Size, window: str) -> Callable[[], object]:
    name = {"u1": "U8", "u2": "U16", "f4": "F32"}[array.dtype.str[1:]]
    channels = array.shape[2]
    texel = getattr(fir.PixelType, name + f"x{channels}" * (channels > 1))
    data = fir.ImageData(*size_of(array), texel, array.tobytes())
    kind = getattr(fir.FilterType, window.replace("-", "_"))
    pool = fir.ResizerThreadPool(cv2.getNumThreads())
    resizer = fir.Resizer()
    options = fir.ResizeOptions(
        fir.ResizeAlg.convolution(kind), use_alpha=False, thread_pool=pool
    )

    def call() -> object:
        result = fir.ImageData(*size, texel)
        resizer.resize(data, result, options)
        return result

    return call


def resize(low: float, high: float, longest: int, draw: Draw) -> Race:
    """A peer that would alias takes no part."""
    (array, text), scale = draw.source(longest), draw.between(low, high)
    size, is_bytes = scaled(array, scale), array.dtype == "u1"
    windows = ["bilinear", "bilinear", "catmull-rom", "lanczos3", "nearest"]
    window = draw.rng.choice(windows + ["area"] * (scale < 1))
    calls = ours(texwarp.resize, array, size, filter=window)
    flags = {"area": cv2.INTER_AREA, "nearest": cv2.INTER_NEAREST_EXACT}
    if scale > 1:
        flags |= {
            "bilinear": cv2.INTER_LINEAR,
            "catmull-rom": cv2.INTER_CUBIC,
            "lanczos3": cv2.INTER_LANCZOS4,
        }
    if window in flags:
        calls["OpenCV"] = partial(cv2.resize, array, size, interpolation=flags[window])
    if window not in ("area", "nearest"):
        calls["fast_image_resize"] = fast_image_resize(array, size, window)
        name = {"catmull-rom": "bicubic", "lanczos3": "lanczos"}.get(window, window)
        if is_bytes and (window != "bilinear" or scale > 1):
            kornia = kornia_rs.imgproc.resize
            calls["kornia-rs"] = partial(kornia, array, size[::-1], name)
        if is_bytes or array.shape[2] == 1:
            image = Image.fromarray(array.squeeze())
            resampling = getattr(pic_scale.Resampling, name.upper())
            calls["pic-scale"] = partial(
                pic_scale.resize, image, size, resampling, False, cv2.getNumThreads()
            )
    return f"{text} x{scale:.2f} {window}", calls


def warp(tilt: float, draw: Draw) -> Race:
    array, text = draw.source(2400)
    window, flag = draw.rng.choice(INTERPOLATIONS)
    wrap, mode = draw.rng.choice(BORDERS)
    width, height = size = size_of(array)
    turn = cv2.getRotationMatrix2D(
        (width / 2, height / 2), draw.rng.uniform(-45, 45), draw.between(0.8, 1.4)
    )
    last_row = [*(draw.rng.uniform(-tilt, tilt) / side for side in size), 1]
    matrix = np.vstack([turn, last_row])
    calls = ours(
        texwarp.warp, array, matrix, size, centers="integer", filter=window, wrap=wrap
    )
    opencv, kornia, rows = (
        (cv2.warpPerspective, kornia_rs.imgproc.warp_perspective, matrix)
        if tilt
        else (cv2.warpAffine, kornia_rs.imgproc.warp_affine, matrix[:2])
    )
    calls["OpenCV"] = partial(opencv, array, rows, size, flags=flag, borderMode=mode)
    if wrap == "border" and array.dtype == "u1":
        numbers = rows.ravel().tolist()
        calls["kornia-rs"] = partial(kornia, array, numbers, size[::-1], window)
    return f"{text} {window} {wrap}", calls


def smooth(draw: Draw) -> Race:
    """The default filter on a warp that shrinks. OpenCV's users shrink by area, then warp."""
    (array, text), scale = draw.source(), draw.between(0.25, 0.95)
    width, height = size = scaled(array, scale)
    angle = draw.rng.uniform(-45, 45)
    turn = cv2.getRotationMatrix2D((width / 2, height / 2), angle, 1)
    x, y = np.divide(size, size_of(array))
    matrix = turn @ np.array([[x, 0, (x - 1) / 2], [0, y, (y - 1) / 2], [0, 0, 1]])
    return f"{text} x{scale:.2f}", {
        **ours(texwarp.warp, array, matrix, size, centers="integer", wrap="border"),
        "OpenCV": lambda: cv2.warpAffine(
            cv2.resize(array, size, interpolation=cv2.INTER_AREA), turn, size
        ),
    }


def ripples(width: int, height: int) -> Array:
    y, x = np.mgrid[:height, :width].astype("f4")
    across = width / 40 * np.sin(y * (9 / height))
    down = height / 40 * np.cos(x * (7 / width))
    return np.dstack([x + across, y + down])


def remap(draw: Draw) -> Race:
    array, text = draw.source(2400)
    window, flag = draw.rng.choice(INTERPOLATIONS)
    wrap, mode = draw.rng.choice(BORDERS)
    positions = ripples(*size_of(array))
    options = {"centers": "integer", "filter": window, "wrap": wrap}
    return f"{text} {window} {wrap}", {
        **ours(texwarp.remap, array, positions, **options),
        "OpenCV": partial(cv2.remap, array, positions, None, flag, borderMode=mode),
    }


def tensor(draw: Draw) -> Race:
    """A stack of float planes, as a network holds them."""
    count, channels = draw.rng.choice([1, 4, 16]), draw.rng.choice([1, 3, 3, 8, 32])
    side = round(draw.between(24, 256))
    rgb = cv2.resize(draw.picture, (side, side), interpolation=cv2.INTER_AREA)
    planes = rgb.transpose(2, 0, 1)[np.arange(channels) % 3] / np.float32(255)
    stack = torch.from_numpy(np.tile(planes, (count, 1, 1, 1)))
    text = f"{count}x{channels}x{side}x{side} f4"
    if draw.rng.random() < 0.3:
        stack = stack.contiguous(memory_format=torch.channels_last)
        text += " channels-last"
    options, functional = {"layout": "NCHW", "filter": "bilinear"}, torch.nn.functional
    if draw.rng.random() < 0.5:
        size = (max(4, round(side * draw.between(0.3, 2))),) * 2
        interpolate = partial(functional.interpolate, mode="bilinear")
        return f"{text} to {size[0]}", {
            **ours(texwarp.resize, stack, size, **options),
            "torch": partial(interpolate, stack, size, antialias=size[0] < side),
        }
    positions = np.tile(ripples(side, side) + 0.5, (count, 1, 1, 1))
    grid = torch.from_numpy(positions * np.float32(2 / side) - 1)
    return f"{text} grid", {
        **ours(texwarp.remap, stack, positions, **options),
        "torch": partial(functional.grid_sample, stack, grid, align_corners=False),
    }


def blur(draw: Draw) -> Race:
    (array, text), radius = draw.source(), round(draw.between(1, 20))
    box = (2 * radius + 1,) * 2
    return f"{text} radius {radius}", {
        **ours(texwarp.blur, array, radius),
        "OpenCV": partial(cv2.blur, array, box, borderType=cv2.BORDER_REPLICATE),
    }


def table(draw: Draw) -> Race:
    array, text = draw.source()
    depth = cv2.CV_32S if array.dtype == "u1" else cv2.CV_64F
    return text, {
        OURS: partial(texwarp.sat, array, backend="cpu"),
        "OpenCV": lambda: cv2.integral(array, sdepth=depth)[1:, 1:],
    }


def mips(draw: Draw) -> Race:
    """Both make every level, and give the first for comparison."""
    array, text = draw.source()

    def halve() -> Array:
        levels = [array]
        while max(levels[-1].shape[:2]) > 1:
            half = [max(1, side // 2) for side in levels[-1].shape[1::-1]]
            levels.append(cv2.resize(levels[-1], half, interpolation=cv2.INTER_AREA))
        return levels[1]

    return text, {OURS: lambda: texwarp.mips(array, **STORED)[1], "OpenCV": halve}


KINDS: dict[str, Callable[[Draw], Race]] = {
    "shrink": partial(resize, 0.12, 0.9, 3000),
    "enlarge": partial(resize, 1.1, 3, 1000),
    "affine": partial(warp, 0),
    "perspective": partial(warp, 0.25),
    "smooth": smooth,
    "remap": remap,
    "tensor": tensor,
    "blur": blur,
    "table": table,
    "mips": mips,
}
# The commoner kinds get more turns.
TURNS = [*KINDS, "shrink", "shrink", "affine", "smooth", "tensor"]

"""The calls that people make most. `stretch` scales their sizes and angles, so that no lead rests on one."""

from collections.abc import Callable
from functools import partial
from typing import Any

import cv2
import cykooz_resizer as fir
import numpy as np
import texwarp
from numpy.typing import NDArray
from pictures import Size, picture
from timing import OURS, Calls
from workloads import FRAME

DATA: dict[str, Any] = {"color": "data"}
TEXELS = {
    "u1": fir.PixelType.U8x3,
    "u2": fir.PixelType.U16x3,
    "f4": fir.PixelType.F32x3,
}


def scaled(size: Size, stretch: float) -> Size:
    return round(size[0] * stretch), round(size[1] * stretch)


def source(size: Size, channels: int, dtype: str = "u1") -> NDArray[Any]:
    white = {"u1": 255, "u2": 65535, "f4": 1}[dtype]
    return (picture(size, channels) * (white / 255)).astype(dtype)


def ours(function: Callable[..., object], *arguments: Any, **options: Any) -> Calls:
    return {OURS: partial(function, *arguments, backend="cpu", **options)}


def resize(
    before: Size, after: Size, window: str, dtype: str, stretch: float, **options: Any
) -> Calls:
    before, after = scaled(before, stretch), scaled(after, stretch)
    array = source(before, 3, dtype)
    calls = ours(texwarp.resize, array, after, filter=window, **options)
    if kind := getattr(fir.FilterType, window.replace("-", "_"), None):
        pool = fir.ResizerThreadPool(cv2.getNumThreads())
        settings = fir.ResizeOptions(fir.ResizeAlg.convolution(kind), thread_pool=pool)
        resizer, data = (
            fir.Resizer(),
            fir.ImageData(*before, TEXELS[dtype], array.tobytes()),
        )
        calls["fast_image_resize"] = lambda: resizer.resize(
            data, fir.ImageData(*after, TEXELS[dtype]), settings
        )
    # OpenCV's other windows alias as they shrink.
    flags = {"area": cv2.INTER_AREA, "nearest": cv2.INTER_NEAREST_EXACT}
    if after > before:
        flags |= {"bilinear": cv2.INTER_LINEAR, "catmull-rom": cv2.INTER_CUBIC}
    if window in flags:
        calls["OpenCV"] = partial(cv2.resize, array, after, interpolation=flags[window])
    return calls


def turn(
    before: Size,
    after: Size,
    scale: float,
    channels: int,
    dtype: str,
    stretch: float,
    **options: Any,
) -> Calls:
    """By 17 degrees. Against the default filter, OpenCV's is bilinear."""
    before, after = scaled(before, stretch), scaled(after, stretch)
    array = source(before, channels, dtype)
    matrix = cv2.getRotationMatrix2D(
        (before[0] / 2, before[1] / 2), 17 * stretch, scale
    )
    matrix = matrix + np.outer(np.subtract(after, before) / 2, [0, 0, 1])
    flags = {
        "nearest": cv2.INTER_NEAREST,
        "bicubic": cv2.INTER_CUBIC,
        "lanczos3": cv2.INTER_LANCZOS4,
    }
    flag = flags.get(options.get("filter", ""), cv2.INTER_LINEAR)
    return {
        "OpenCV": partial(cv2.warpAffine, array, matrix, after, flags=flag),
        **ours(texwarp.warp, array, matrix, after, centers="integer", **options),
    }


def undistort(stretch: float, zoom: float = 1, **options: Any) -> Calls:
    """At a zoom of 1 nothing shrinks. At 0.75 the lens's whole field is in view, and most shrinks."""
    width, height = size = scaled(FRAME, stretch)
    array = source(size, 3)
    camera = np.array(
        [[0.7 * width, 0, width / 2], [0, 0.7 * width, height / 2], [0, 0, 1]]
    )
    barrel = np.array([-0.25, 0.07, 0, 0])
    view = camera @ np.diag([zoom, zoom, 1])
    positions, none = cv2.initUndistortRectifyMap(
        camera, barrel, np.eye(3), view, size, cv2.CV_32FC2
    )
    return {
        "OpenCV": partial(cv2.remap, array, positions, none, cv2.INTER_LINEAR),
        **ours(texwarp.remap, array, positions, centers="integer", **options),
    }


def blur(stretch: float) -> Calls:
    array = source(scaled(FRAME, stretch), 3)
    return {
        "OpenCV": partial(cv2.blur, array, (31, 31)),
        **ours(texwarp.blur, array, 15, **DATA),
    }


def sat(stretch: float) -> Calls:
    array = source(scaled(FRAME, stretch), 1, "f4")
    return {
        "OpenCV": partial(cv2.integral, array, sdepth=cv2.CV_64F),
        **ours(texwarp.sat, array),
    }


shrink = partial(resize, FRAME, (700, 394), **DATA)
enlarge = partial(resize, (1100, 620), FRAME, **DATA)
rotate = partial(turn, FRAME, FRAME, 1)

EVERYDAY: dict[str, Callable[[float], Calls]] = {
    "resize-default": partial(resize, (3840, 2160), (960, 540), "lanczos3", "u1"),
    "rotate-default": partial(rotate, 3, "u1"),
    "crop-default": partial(turn, (4000, 3000), (224, 224), 0.6, 3, "u1"),
    "undistort-default": undistort,
    "undistort-wide-default": partial(undistort, zoom=0.75),
    "resize-224": partial(resize, (500, 375), (224, 224), "bilinear", "u1", **DATA),
    "resize-area": partial(shrink, "area", "u1"),
    "resize-nearest": partial(shrink, "nearest", "u1"),
    "resize-u16": partial(shrink, "lanczos3", "u2"),
    "resize-f32": partial(shrink, "lanczos3", "f4"),
    "enlarge-bilinear": partial(enlarge, "bilinear", "u1"),
    "enlarge-cubic": partial(enlarge, "catmull-rom", "u1"),
    "rotate-bilinear": partial(rotate, 3, "u1", filter="bilinear", **DATA),
    "rotate-grey": partial(rotate, 1, "u1", filter="bilinear", **DATA),
    "rotate-f32": partial(rotate, 3, "f4", filter="bilinear", **DATA),
    "rotate-cubic": partial(rotate, 3, "u1", filter="bicubic", **DATA),
    "rotate-lanczos": partial(rotate, 3, "u1", filter="lanczos3", **DATA),
    "rotate-nearest": partial(rotate, 1, "u1", filter="nearest", **DATA),
    "undistort-bilinear": partial(undistort, filter="bilinear", **DATA),
    "blur": blur,
    "sat-f32": sat,
}

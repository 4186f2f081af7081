"""What is timed: for each workload, a call of each contender on the same array."""

from collections.abc import Callable
from functools import partial
from typing import Any, Literal

import cv2
import cykooz_resizer as fir
import moderngl
import numpy as np
import pyvips
import texwarp
from pictures import Size, picture
from PIL import Image
from timing import OURS, Calls

# The peers are timed on stored numbers, so linear light is shown but not compared.
DEFAULTS = "texwarp's defaults"
FRAME = (1920, 1080)

VERTEX_SHADER = """#version 330
const vec2 corners[3] = vec2[](vec2(-1, -1), vec2(3, -1), vec2(-1, 3));
void main() { gl_Position = vec4(corners[gl_VertexID], 0, 1); }"""
FRAGMENT_SHADER = """#version 330
uniform sampler2D picture;
uniform mat3 to_texture;
out vec4 color;
void main() { color = textureProj(picture, to_texture * vec3(gl_FragCoord.xy, 1)); }"""


class Unavailable(Exception):
    """A peer cannot run on this machine."""


def ours(
    function: Callable[..., object],
    *arguments: Any,
    alpha: str = "separate",
    **options: Any,
) -> Calls:
    call = partial(function, *arguments, backend="cpu", **options)
    return {OURS: partial(call, color="data", alpha=alpha), DEFAULTS: call}


def resize(source: Size, size: Size, channels: int) -> Calls:
    """Lanczos3. All contenders weigh colours by alpha."""
    array = picture(source, channels)
    texel = {1: fir.PixelType.U8, 3: fir.PixelType.U8x3, 4: fir.PixelType.U8x4}[
        channels
    ]
    pool = fir.ResizerThreadPool(cv2.getNumThreads())
    options = fir.ResizeOptions(
        fir.ResizeAlg.convolution(fir.FilterType.lanczos3), thread_pool=pool
    )
    resizer, data = fir.Resizer(), fir.ImageData(*source, texel, array.tobytes())
    vips = pyvips.Image.new_from_array(array)
    return {
        "fast_image_resize": lambda: resizer.resize(
            data, fir.ImageData(*size, texel), options
        ),
        "libvips": lambda: vips.thumbnail_image(
            size[0], height=size[1], size="force"
        ).write_to_memory(),
        "Pillow": partial(
            Image.fromarray(array).resize, size, Image.Resampling.LANCZOS
        ),
        **ours(texwarp.resize, array, size, alpha="straight"),
    }


def resize_linear(source: Size, size: Size) -> Calls:
    """Lanczos3 in linear light, from sRGB bytes to sRGB bytes."""
    array = picture(source, 3)
    vips = pyvips.Image.new_from_array(array, interpretation="srgb")
    return {
        "libvips": lambda: vips.thumbnail_image(
            size[0], height=size[1], size="force", linear=True
        ).write_to_memory(),
        OURS: partial(texwarp.resize, array, size, backend="cpu"),
    }


def bilinear() -> Calls:
    array = picture((2048, 2048), 4)
    matrix = np.vstack([cv2.getRotationMatrix2D((960, 540), 10, 1.1), [0, 2e-4, 1]])
    matrix[1, 2] += 480
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    return {
        "OpenCV": partial(cv2.warpPerspective, array, matrix, FRAME, flags=flags),
        **ours(
            texwarp.warp,
            array,
            matrix,
            FRAME,
            inverse=True,
            centers="integer",
            filter="bilinear",
        ),
    }


def floor(name: Literal["trilinear", "aniso", "ewa"], anisotropy: int) -> Calls:
    """A plane that recedes to 25:1, on a texture whose pyramid is built beforehand."""
    side = 2048
    array = picture((side, side), 4)
    matrix = np.array([[900.0, 0, -900 * 960], [0, 0, 900 * 1600], [0, 1, 64]])
    try:
        settings: dict[str, Any] = {"backend": "egl"}
        context = moderngl.create_context(standalone=True, **settings)
    except Exception as cause:  # moderngl raises no narrower type.
        raise Unavailable(f"no OpenGL: {cause}") from cause
    texture = context.texture((side, side), 4, array.tobytes())
    texture.build_mipmaps()
    texture.anisotropy = anisotropy
    texture.use()
    program = context.program(
        vertex_shader=VERTEX_SHADER, fragment_shader=FRAGMENT_SHADER
    )
    program["to_texture"] = (np.diag([1, 1, side]) @ matrix).T.ravel().tolist()
    context.simple_framebuffer(FRAME).use()
    screen = context.vertex_array(program, [])

    def draw() -> None:
        screen.render(vertices=3)
        context.finish()

    def warp(**meaning: Any) -> Callable[[], object]:
        resident = texwarp.Texture(array, backend="cpu", **meaning)
        return partial(
            resident.warp, matrix, FRAME, inverse=True, filter=name, wrap="repeat"
        )

    renderer = context.info["GL_RENDERER"].split()[0]
    return {
        renderer: draw,
        OURS: warp(color="data", alpha="separate"),
        DEFAULTS: warp(),
    }


def mips(size: Size, channels: int) -> Calls:
    array = picture(size, channels)

    def halve() -> list[Any]:
        levels: list[Any] = [array]
        for level in range(1, max(size).bit_length()):
            smaller = [max(side >> level, 1) for side in size]
            levels.append(cv2.resize(levels[-1], smaller, interpolation=cv2.INTER_AREA))
        return levels

    return {"OpenCV": halve, **ours(texwarp.mips, array)}


def sat(size: Size, channels: int) -> Calls:
    array = picture(size, channels)
    return {
        "OpenCV": partial(cv2.integral, array),
        OURS: partial(texwarp.sat, array, backend="cpu"),
    }


WORKLOADS: dict[str, Callable[[], Calls]] = {
    "resize-rgb8": partial(resize, (3840, 2160), (960, 540), 3),
    "resize-rgba8": partial(resize, (3840, 2160), (960, 540), 4),
    "resize-grey8": partial(resize, (3000, 2000), (1111, 741), 1),
    "resize-linear": partial(resize_linear, (3840, 2160), (960, 540)),
    "warp-bilinear": bilinear,
    "warp-trilinear": partial(floor, "trilinear", 1),
    "warp-aniso": partial(floor, "aniso", 16),
    "warp-ewa": partial(floor, "ewa", 16),
    "mips": partial(mips, (4096, 4096), 4),
    "mips-odd-rgb8": partial(mips, (3001, 1999), 3),
    "sat": partial(sat, (2048, 2048), 1),
    "sat-rgb8": partial(sat, (1920, 1080), 3),
}

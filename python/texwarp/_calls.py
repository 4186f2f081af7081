"""The functions on arrays. A test holds their keywords to the command line's flags."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Sequence
from typing import Any, Literal

from numpy.typing import DTypeLike

from . import _native
from ._dispatch import native
from ._engines import relay_notices, take_engine
from ._results import Result, typed_by_image
from ._types import (
    Alpha,
    Array,
    ArrayLike,
    Backend,
    BlockFormat,
    Border,
    BorderValue,
    Centers,
    Color,
    Comparison,
    CropRounding,
    Depth,
    Device,
    File,
    Filter,
    Layout,
    LodFormula,
    Magnification,
    Match,
    MipFilter,
    Mode,
    Profile,
    ResizeFilter,
    Shading,
    Size,
    Stream,
    WarpFilter,
    Wrap,
)


@typed_by_image
@native
def resize(
    image: ArrayLike,
    size: Size | None = None,
    *,
    fit: Size | Sequence[int | None] | None = None,
    fill: Size | None = None,
    pad: Size | None = None,
    scale: float | None = None,
    shortest: int | None = None,
    center_crop: Size | None = None,
    crop_rounding: CropRounding = "even",
    shrink_only: bool = False,
    crop: ArrayLike | None = None,
    filter: ResizeFilter | None = None,
    match: Match | None = None,
    wrap: Wrap | None = None,
    border: Border = "transparent",
    border_value: BorderValue | None = None,
    background: Border | None = None,
    nodata: float | None = None,
    color: Color = "auto",
    alpha: Alpha | None = None,
    layout: Layout | None = None,
    out_layout: Layout | None = None,
    dtype: DTypeLike | None = None,
    mean: ArrayLike | None = None,
    std: ArrayLike | None = None,
    out: ArrayLike | None = None,
    stream: Stream | None = None,
    backend: Backend = "auto",
    device: Device | None = None,
    threads: int = 0,
    verify: float = False,
) -> Result:
    """Changes the size, with antialiasing. `fit`, `fill`, `pad`, `scale` or `shortest` may stand in for `size`.

    A side of `fit` may be None. `pad` fits the image, and centres it on `background`. `center_crop`
    keeps the middle of the resized image. `match="pillow"` gives Pillow's bytes.

    `crop` is (left, top, right, bottom) in pixels, which may have fractions: one for all images, or one
    for each. The default filter is lanczos3. `help(texwarp)` describes the keywords about arrays.

    >>> frames = np.zeros((8, 375, 500, 3), np.uint8)
    >>> batch = texwarp.resize(frames, (224, 224), out_layout="NCHW", mean=0.45, std=0.225)
    >>> batch.shape, batch.dtype.name
    ((8, 3, 224, 224), 'float32')
    """
    raise NotImplementedError


@native
def load(
    sources: File | Iterable[File],
    size: Size | None = None,
    *,
    mode: Mode = "RGB",
    upright: bool | None = None,
    full_decode: bool = False,
    profile: Profile = "keep",
    errors: Literal["raise", "skip"] = "raise",
    fit: Size | Sequence[int | None] | None = None,
    fill: Size | None = None,
    pad: Size | None = None,
    scale: float | None = None,
    shortest: int | None = None,
    center_crop: Size | None = None,
    crop_rounding: CropRounding = "even",
    shrink_only: bool = False,
    crop: ArrayLike | None = None,
    filter: ResizeFilter | None = None,
    match: Match | None = None,
    wrap: Wrap | None = None,
    border: Border = "transparent",
    border_value: BorderValue | None = None,
    background: Border | None = None,
    nodata: float | None = None,
    color: Color = "auto",
    alpha: Alpha | None = None,
    layout: Layout | None = None,
    out_layout: Layout | None = None,
    dtype: DTypeLike | None = None,
    mean: ArrayLike | None = None,
    std: ArrayLike | None = None,
    out: ArrayLike | None = None,
    to_device: Any = None,
    stream: Stream | None = None,
    backend: Backend = "auto",
    device: Device | None = None,
    threads: int = 0,
    verify: float = False,
) -> Any:
    """Decodes files on all threads, converts each to `mode`, and resizes it with the keywords of `resize`.

    A source is a path, a file's bytes, or a binary file object. A list gives a list, or one stack if
    `out_layout` has an N. `to_device` is the number of a GPU, for results that are to stay there.

    A bad file raises an OSError that names it. With `errors="skip"` the call gives a pair: the results of
    the other files, and a dict of those errors by the index of their source.

    >>> files = ["data/tiles.png", "data/sky.png"]
    >>> texwarp.load(files, shortest=224, center_crop=(224, 224), match="pillow", out_layout="NCHW").shape
    (2, 3, 224, 224)
    """
    raise NotImplementedError


@typed_by_image
@native
def warp(
    image: ArrayLike,
    matrix: ArrayLike | None = None,
    size: Size | None = None,
    *,
    quad: ArrayLike | None = None,
    rotate: float | ArrayLike | None = None,
    inverse: bool = False,
    visible: ArrayLike | None = None,
    centers: Centers = "half",
    filter: WarpFilter | None = None,
    max_anisotropy: int = 16,
    mag_filter: Magnification | None = None,
    lod_bias: float = 0.0,
    min_lod: float = -math.inf,
    max_lod: float = math.inf,
    lod_formula: LodFormula = "exact",
    wrap: Wrap | None = None,
    border: Border = "transparent",
    border_value: BorderValue | None = None,
    nodata: float | None = None,
    color: Color = "auto",
    alpha: Alpha | None = None,
    layout: Layout | None = None,
    out_layout: Layout | None = None,
    dtype: DTypeLike | None = None,
    mean: ArrayLike | None = None,
    std: ArrayLike | None = None,
    out: ArrayLike | None = None,
    stream: Stream | None = None,
    backend: Backend = "auto",
    device: Device | None = None,
    threads: int = 0,
    verify: float = False,
) -> Result:
    """Applies a 2x3 or 3x3 matrix that maps source to output, or a `quad`, or `rotate` degrees.

    Each is one for all images, or one for each. The default filter is aniso, and the default wrap mode
    border. `help(texwarp)` describes the keywords about arrays.

    >>> frames = np.zeros((3, 60, 80, 3), np.uint8)
    >>> texwarp.warp(frames, size=(64, 64), rotate=[-10, 0, 10], wrap="reflect-101").shape
    (3, 64, 64, 3)
    """
    raise NotImplementedError


@typed_by_image
@native
def crops(
    image: ArrayLike,
    boxes: ArrayLike,
    size: Size,
    *,
    centers: Centers = "half",
    filter: WarpFilter | None = None,
    max_anisotropy: int = 16,
    mag_filter: Magnification | None = None,
    lod_bias: float = 0.0,
    min_lod: float = -math.inf,
    max_lod: float = math.inf,
    lod_formula: LodFormula = "exact",
    wrap: Wrap | None = None,
    border: Border = "transparent",
    border_value: BorderValue | None = None,
    nodata: float | None = None,
    color: Color = "auto",
    alpha: Alpha | None = None,
    layout: Layout | None = None,
    out_layout: Layout | None = None,
    dtype: DTypeLike | None = None,
    mean: ArrayLike | None = None,
    std: ArrayLike | None = None,
    out: ArrayLike | None = None,
    stream: Stream | None = None,
    backend: Backend = "auto",
    device: Device | None = None,
    threads: int = 0,
    verify: float = False,
) -> Result:
    """Cuts a stack of `size` from one image, with one upload and one pyramid, as `warp` would each quad.

    `boxes` is N x 4, of left, top, right and bottom; or N x 4 x 2, of corners from the top left and
    clockwise. What lies beyond the image's edge is as `wrap` and `border` say.

    >>> texwarp.crops(np.zeros((480, 640, 3), np.uint8), [[10, 20, 110, 220], [-5, 0, 50, 50]], (32, 64)).shape
    (2, 64, 32, 3)
    """
    raise NotImplementedError


@typed_by_image
@native
def remap(
    image: ArrayLike,
    positions: ArrayLike,
    *,
    centers: Centers = "half",
    filter: WarpFilter | None = None,
    max_anisotropy: int = 16,
    mag_filter: Magnification | None = None,
    lod_bias: float = 0.0,
    min_lod: float = -math.inf,
    max_lod: float = math.inf,
    lod_formula: LodFormula = "exact",
    wrap: Wrap | None = None,
    border: Border = "transparent",
    border_value: BorderValue | None = None,
    nodata: float | None = None,
    color: Color = "auto",
    alpha: Alpha | None = None,
    layout: Layout | None = None,
    out_layout: Layout | None = None,
    dtype: DTypeLike | None = None,
    mean: ArrayLike | None = None,
    std: ArrayLike | None = None,
    out: ArrayLike | None = None,
    stream: Stream | None = None,
    backend: Backend = "auto",
    device: Device | None = None,
    threads: int = 0,
    verify: float = False,
) -> Result:
    """Gives each pixel the source position (x, y) that an H x W x 2 array holds for it.

    A batch may have a map for each image. The default filter is aniso, and the default wrap mode border.

    >>> texwarp.remap(np.uint8([[10, 20]]), [[[1.5, 0.5], [0.5, 0.5]]]).tolist()
    [[20, 10]]
    """
    raise NotImplementedError


@typed_by_image
@native
def sample(
    image: ArrayLike,
    points: ArrayLike,
    *,
    projective: bool = False,
    compare: Comparison | None = None,
    coherent: bool = False,
    filter: Filter | None = None,
    max_anisotropy: int = 16,
    mag_filter: Magnification | None = None,
    lod_bias: float = 0.0,
    min_lod: float = -math.inf,
    max_lod: float = math.inf,
    lod_formula: LodFormula = "exact",
    wrap: Wrap | None = None,
    border: Border = "transparent",
    border_value: BorderValue | None = None,
    color: Color = "auto",
    alpha: Alpha | None = None,
    layout: Layout | None = None,
    dtype: DTypeLike | None = None,
    mean: ArrayLike | None = None,
    std: ArrayLike | None = None,
    out: ArrayLike | None = None,
    stream: Stream | None = None,
    backend: Backend = "auto",
    device: Device | None = None,
    threads: int = 0,
    verify: float = False,
) -> Result:
    """Filters at rows of s, t, or s, t, level, or s, t and four derivatives. Gives N x C float32.

    Coordinates run from 0 to 1. A batch may have points for each image. The default filter is aniso.

    >>> texwarp.sample(np.float32([[0, 1]]), [[0.5, 0.5]]).tolist()
    [[0.5]]
    """
    raise NotImplementedError


@native
def mips(
    image: ArrayLike,
    *,
    filter: MipFilter = "box",
    alpha_coverage: float | None = None,
    normal_map: bool = False,
    bleed: bool = False,
    compress: BlockFormat | None = None,
    rip: bool = False,
    wrap: Wrap | None = None,
    border: Border = "transparent",
    border_value: BorderValue | None = None,
    nodata: float | None = None,
    color: Color = "auto",
    alpha: Alpha | None = None,
    layout: Layout | None = None,
    stream: Stream | None = None,
    backend: Backend = "auto",
    device: Device | None = None,
    threads: int = 0,
    verify: float = False,
) -> list[Any]:
    """Gives the levels of a pyramid. The first is the image itself, unless it is a normal map or is bled.

    With `rip=True`, `[j][i]` has been halved i times across and j times down. With `compress`, each
    level is its 4x4 blocks, as uint8: rows of blocks x blocks in a row x 8 or 16 bytes.

    >>> [level.shape for level in texwarp.mips(np.zeros((2, 4), np.uint8))]
    [(2, 4), (1, 2), (1, 1)]
    """
    raise NotImplementedError


@typed_by_image
@native
def sat(
    image: ArrayLike,
    *,
    color: Color = "auto",
    alpha: Alpha | None = None,
    layout: Layout | None = None,
    out_layout: Layout | None = None,
    out: ArrayLike | None = None,
    stream: Stream | None = None,
    backend: Backend = "auto",
    device: Device | None = None,
    threads: int = 0,
    verify: float = False,
) -> Result:
    """Gives the inclusive sums of the stored numbers, as uint32, uint64 or float64.

    >>> texwarp.sat(np.uint8([[1, 2], [3, 4]])).tolist()
    [[1, 3], [4, 10]]
    """
    raise NotImplementedError


@typed_by_image
@native
def blur(
    image: ArrayLike,
    radius: float | None = None,
    *,
    radius_map: ArrayLike | None = None,
    wrap: Wrap | None = None,
    border: Border = "transparent",
    border_value: BorderValue | None = None,
    nodata: float | None = None,
    color: Color = "auto",
    alpha: Alpha | None = None,
    layout: Layout | None = None,
    out_layout: Layout | None = None,
    dtype: DTypeLike | None = None,
    mean: ArrayLike | None = None,
    std: ArrayLike | None = None,
    out: ArrayLike | None = None,
    stream: Stream | None = None,
    backend: Backend = "auto",
    device: Device | None = None,
    threads: int = 0,
    verify: float = False,
) -> Result:
    """Averages over a square of side 2 * radius + 1, or by each pixel's own radius in `radius_map`.

    >>> texwarp.blur(np.int16([[0, -300, 0]]), 1).tolist()
    [[-100, -100, -100]]
    """
    raise NotImplementedError


def render(
    scene: str | os.PathLike[str],
    size: Size | None = None,
    *,
    samples: int | None = None,
    depth: Depth | None = None,
    camera: ArrayLike | None = None,
    shading: Shading | None = None,
    affine: bool | None = None,
    border: Border | None = None,
    background: ArrayLike | None = None,
    filter: Filter | None = None,
    max_anisotropy: int | None = None,
    wrap: Wrap | None = None,
    color: Color = "auto",
    alpha: Alpha | None = None,
    backend: Backend = "auto",
    device: Device | None = None,
    threads: int = 0,
    verify: float = False,
) -> Array:
    """Draws a .toml scene or an .obj mesh. What is left out is as the scene says.

    `camera` is a position and a target, and `background` RGBA in linear light.

    >>> texwarp.render("data/scenes/house.obj", (64, 48)).shape
    (48, 64, 4)
    """
    keywords = _native.given(render, locals())
    keywords.pop("scene", None)
    engine = take_engine(keywords)
    picture, notices = engine.render(scene, keywords)
    relay_notices(engine, notices)
    return picture

"""An image that stays with its engine."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from typing import Any, Union

from numpy.typing import DTypeLike

from . import _native
from ._arrays import as_image
from ._dispatch import native
from ._engines import relay_notices, take_engine
from ._masked import any_masked
from ._sources import meaning_of
from ._types import (
    Alpha,
    Array,
    ArrayLike,
    Backend,
    Border,
    BorderValue,
    Centers,
    Color,
    Comparison,
    CropRounding,
    Device,
    Filter,
    Layout,
    LodFormula,
    Magnification,
    Match,
    ResizeFilter,
    Size,
    Stream,
    TextureKind,
    WarpFilter,
    Wrap,
)
from ._warnings import warn

# An Array, unless the map, the points or `out` are on a GPU.
Result = Union[Array, Any]


class Texture:
    """An image with its pyramid, kept on the GPU once that pays, or with `backend="cuda"`.

    `source` is an array, a list of its levels, or a file. An array, a 3D texture or a cube map is
    slices x H x W [x C], and a 1D texture W [x C]. With `cache`, in bytes or as "64M", a tiled
    pyramidal TIFF is read on demand.

    >>> texture = texwarp.Texture(np.zeros((64, 64, 3), np.uint8))
    >>> texture.warp(size=(8, 8), rotate=30).shape
    (8, 8, 3)
    """

    def __init__(
        self,
        source: ArrayLike | str | os.PathLike[str],
        *,
        kind: TextureKind | None = None,
        cache: int | str | None = None,
        color: Color = "auto",
        alpha: Alpha | None = None,
        backend: Backend = "auto",
        device: Device | None = None,
        threads: int = 0,
        verify: float = False,
    ) -> None:
        options = _native.given(Texture.__init__, locals())
        for name in ("self", "source", "kind"):
            options.pop(name, None)
        self._engine = take_engine(options)
        if isinstance(source, (str, os.PathLike)):
            if kind is not None:
                raise TypeError("a file says its own kind")
            self._texture = _native.Texture.open(self._engine, source, options)
            relay_notices(self._engine)
            return
        sources = source if isinstance(source, (list, tuple)) else [source]
        if any_masked(sources):
            warn(
                "a Texture ignores an array's mask: give it image.filled(value), and its methods nodata=value"
            )
        if meaning := meaning_of(sources[0]) if sources else None:
            options = {"color": meaning.color, "alpha": meaning.alpha, **options}
        levels = [as_image(level) for level in sources]
        name, slices = (kind or "2d").lower(), 1
        if name == "1d":
            levels = [level[None] for level in levels]
        elif name != "2d" and levels:
            if any(level.ndim < 3 for level in levels):
                raise ValueError(f"a texture of kind {kind} is slices x H x W [x C]")
            slices = len(levels[0])
            levels = [level.reshape(-1, *level.shape[2:]) for level in levels]
        self._texture = _native.Texture(
            self._engine, [as_image(level) for level in levels], name, slices, options
        )

    @property
    def size(self) -> tuple[int, int]:
        """The width and height of one slice."""
        return self._texture.size

    @property
    def kind(self) -> str:
        """1d, 2d, array, 3d or cube."""
        return self._texture.kind

    @native
    def warp(
        self,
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
        out_layout: Layout | None = None,
        dtype: DTypeLike | None = None,
        mean: ArrayLike | None = None,
        std: ArrayLike | None = None,
        out: ArrayLike | None = None,
        stream: Stream | None = None,
    ) -> Result:
        """As `texwarp.warp`."""
        raise NotImplementedError

    @native
    def resize(
        self,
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
        out_layout: Layout | None = None,
        dtype: DTypeLike | None = None,
        mean: ArrayLike | None = None,
        std: ArrayLike | None = None,
        out: ArrayLike | None = None,
        stream: Stream | None = None,
    ) -> Result:
        """As `texwarp.resize`."""
        raise NotImplementedError

    @native
    def remap(
        self,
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
        out_layout: Layout | None = None,
        dtype: DTypeLike | None = None,
        mean: ArrayLike | None = None,
        std: ArrayLike | None = None,
        out: ArrayLike | None = None,
        stream: Stream | None = None,
    ) -> Result:
        """As `texwarp.remap`."""
        raise NotImplementedError

    @native
    def sample(
        self,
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
        dtype: DTypeLike | None = None,
        mean: ArrayLike | None = None,
        std: ArrayLike | None = None,
        out: ArrayLike | None = None,
        stream: Stream | None = None,
    ) -> Result:
        """As `texwarp.sample`, with the coordinates of the texture's kind."""
        raise NotImplementedError

    def panorama(
        self, size: Size | None = None, *, filter: Filter | None = None
    ) -> Array:
        """Gives a cube map's equirectangular panorama, or a panorama's faces as 6 x H x W [x C]."""
        image = self._texture.panorama({"size": size, "filter": filter})
        relay_notices(self._engine)
        return image if self.kind == "cube" else image.reshape(6, -1, *image.shape[1:])

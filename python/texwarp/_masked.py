"""NumPy's masked arrays, which the engine takes and gives as pixels and a mask."""

from __future__ import annotations

import math
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from ._arrays import as_array
from ._types import Array


def any_masked(images: Sequence[Any]) -> bool:
    # No masked array exists until someone has imported the module.
    module = sys.modules.get("numpy.ma")
    return module is not None and any(isinstance(a, module.MaskedArray) for a in images)


def as_masked(image: Any, nodata: float | None) -> Array:
    masked: Array = np.ma.asarray(as_array(image))
    if nodata is not None:
        data = np.ma.getdata(masked)
        found = np.isnan(data) if math.isnan(nodata) else data == nodata
        masked = np.ma.masked_where(found, masked)
    return masked


def mask_of(image: Array) -> Array:
    return np.ma.getmaskarray(image)


def with_mask(data: Array, mask: Array, like: Any) -> Any:
    """A result, with the `fill_value` of its source `like` unless its type differs."""
    if isinstance(data, np.ma.MaskedArray):  # It is `out`.
        data.mask = mask
        return data
    fill_value = like.fill_value if data.dtype.name == like.dtype.name else None
    # numpy's own default is too large for float16.
    with np.errstate(over="ignore"):
        return np.ma.array(data, mask=mask, fill_value=fill_value)


def first_level(image: Array, like: Any) -> Any:
    """As in the other levels, NaN is masked too, and NaN or 0 lies under the mask."""
    data = np.ma.getdata(image)
    mask = np.ma.getmaskarray(image) | np.isnan(data)
    filler = data.dtype.type(math.nan if data.dtype.kind == "f" else 0)
    return with_mask(np.where(mask, filler, data), mask, like)


def fill_sources(images: Sequence[Array], layout: str | None) -> Sequence[Array]:
    """The image whose `fill_value` each one's results get: the first, if all are of one kind."""
    axis = -3 if "CHW" in str(layout) else -1
    kinds = {(a.dtype.name, a.shape[axis] if a.ndim > 2 else 1) for a in images}
    return images if len(kinds) > 1 else [images[0]] * len(images)

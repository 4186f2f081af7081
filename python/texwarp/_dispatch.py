"""Takes one call from its keywords to its results."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from . import _masked, _native
from ._arrays import as_array, as_image, is_image
from ._device import DeviceArray, StreamOrder
from ._engines import engine_of_gpu, relay_notices, warn
from ._outputs import Arrangement
from ._schema import flattened
from ._sources import Source, hold_matrices, hold_operand, is_nearest, sources_of
from ._types import Array


def call(function: Callable[..., Any], arguments: dict[str, Any]) -> Any:
    """For a function whose first argument is `image`."""
    name, image = function.__name__, arguments.pop("image")
    keywords = _native.given(function, arguments)
    is_listed = isinstance(image, (list, tuple))
    images = image if is_listed else [image]
    has_masks = _masked.any_masked(images)
    if has_masks and name in ("sat", "sample"):
        warn(f"{name} ignores an array's mask")
        has_masks = False
    if has_masks:
        images = [np.ma.asarray(as_array(each)) for each in images]
        # The engine adds nodata to a mask as it filters. A copy, or a first level, is not filtered.
        if "nodata" in keywords and (name == "mips" or is_nearest(keywords)):
            nodata = keywords.pop("nodata")
            images = [_masked.masked_where(each, nodata) for each in images]

    order = StreamOrder(keywords.pop("stream", None))
    sources = sources_of(name, images, has_masks, keywords, order)
    if "compress" in keywords:
        _check_compress(sources, keywords)
    has_stack = not is_listed and len(sources[0][0].shape) == 4
    matrices = hold_matrices(keywords, is_listed or has_stack, order)
    hold_operand(keywords, is_listed or has_stack, order)
    arrangement = Arrangement(name, keywords, is_listed, has_stack, order)
    if has_masks and not all(isinstance(a, np.ndarray) for a in arrangement.out or ()):
        raise TypeError("the out of a masked array is an array of NumPy's")
    engine = engine_of_gpu(arrangement.gpu or 0, keywords)
    flattened(keywords, is_listed or has_stack)
    if matrices:
        keywords["matrix"] = matrices
    arrays, masks = _run(engine, name, sources, keywords, arrangement, order)

    firsts = images
    if has_masks:
        likes = _masked.fill_sources(images, arrangement.layout)
        arrays = [
            [_masked.with_mask(*level, like) for level in zip(levels, flags)]
            for levels, flags, like in zip(arrays, masks, likes)
        ]
        if name == "mips":
            firsts = list(map(_masked.first_level, images, likes))
    elif arrangement.out is not None:
        return arrangement.given
    if name == "mips":
        each = zip(firsts, sources, arrays)
        outputs = [_pyramid(engine, *one, keywords, arrangement) for one in each]
    else:
        outputs = [levels[0] for levels in arrays]
    return (
        outputs[0] if outputs and (arrangement.is_stacked or not is_listed) else outputs
    )


def call_texture(
    engine: _native.Engine,
    texture: _native.Texture,
    method: Callable[..., Any],
    arguments: dict[str, Any],
) -> Any:
    del arguments["self"]
    name, keywords = method.__name__, _native.given(method, arguments)
    order = StreamOrder(keywords.pop("stream", None))
    hold_operand(keywords, False, order)
    arrangement = Arrangement(name, keywords, False, False, order)
    sources: list[Source] = [(texture, None, None, None)]
    [[array]], _ = _run(engine, name, sources, flattened(keywords), arrangement, order)
    return array if arrangement.out is None else arrangement.given


def _run(
    engine: _native.Engine,
    name: str,
    sources: list[Source],
    keywords: dict[str, Any],
    arrangement: Arrangement,
    order: StreamOrder,
) -> tuple[list[list[Any]], list[list[Array]]]:
    """The arrays of each image or of the one stack, and their masks if the sources have any."""
    gpu = arrangement.gpu
    if gpu is not None:
        order.begin(engine, gpu)
    elif order.stream is not None:
        raise ValueError("stream is for arrays on a GPU, and these are on the host")
    results, masks, pending = _native.run(
        engine, name, sources, keywords, arrangement, order.handle
    )
    if gpu is not None:
        order.end(pending, sources, keywords, results)
        written = arrangement.outs
        if arrangement.out is None:
            results = [
                [DeviceArray(memory, gpu) for memory in levels] for levels in results
            ]
            written = [array for levels in results for array in levels]
        for array in written:
            if isinstance(array, DeviceArray):
                array._written(pending, order.stream)
    relay_notices(engine)
    return results, masks


def _is_bare(source: Source) -> bool:
    """Whether its ndarray says where it is and what it means."""
    pixels, _, _, alpha = source
    return isinstance(pixels, np.ndarray) and alpha is None


def _check_compress(sources: list[Source], keywords: dict[str, Any]) -> None:
    if "layout" in keywords or not all(_is_bare(s) and is_image(s[0]) for s in sources):
        raise TypeError(
            "compress takes H x W [x C] images on the host, with at most four channels "
            "of uint8, uint16, float16 or float32"
        )


def _pyramid(
    engine: _native.Engine,
    image: Any,
    source: Source,
    levels: list[Any],
    keywords: dict[str, Any],
    arrangement: Arrangement,
) -> list[Any]:
    """The result of `mips`, from the levels that the engine made."""
    if keywords.get("rip"):
        has_channels_last = levels[0].ndim > 2 and "CHW" not in str(arrangement.layout)
        across = int(levels[0].shape[-2 if has_channels_last else -1]).bit_length()
        return [levels[at : at + across] for at in range(0, len(levels), across)]
    if source[1] is None and _is_bare(source):
        image = source[0]
    if keywords.get("normal_map"):
        image, *levels = levels
    if "compress" in keywords:
        if source[1] is not None:
            warn("blocks hold no mask, so what is masked becomes 0")
        blocks, losses = engine.compress([as_image(image), *levels], keywords)
        relay_notices(engine, losses)
        return blocks
    return [image, *levels]

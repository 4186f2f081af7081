"""Holds another program's result against the golden model."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterator
from typing import Any

from . import _native
from ._arrays import as_array
from ._calls import render
from ._device import is_on_gpu, to_numpy
from ._engines import relay_notices, take_engine
from ._sources import readable
from ._texture import Texture
from ._types import Array, ArrayLike, Stream, Tolerance
from ._verdict import Verdict


def judge(
    theirs: ArrayLike,
    function: Callable[..., Any],
    /,
    *arguments: Any,
    tolerance: Tolerance = "f32",
    **keywords: Any,
) -> Verdict:
    """Judges `theirs` as the result of `function(*arguments, **keywords)`, and names its likely mistakes.

    `function` is one of texwarp's, or a method of a `Texture`. `theirs` has the shape of its result and any
    type, on the host or on a GPU. `tolerance` is "f32", "texture-unit" or a number of codes.

    >>> stripes = np.uint8([[0, 255] * 8] * 16)
    >>> mean_of_codes = np.full((8, 8), 128, np.uint8)
    >>> texwarp.judge(mean_of_codes, texwarp.resize, stripes, (8, 8), filter="area").causes
    ['gamma']
    """
    arrays = list(_on_host(theirs, keywords.get("stream")))
    owner = getattr(function, "__self__", None)
    if isinstance(owner, Texture):
        function, arguments = vars(Texture).get(function.__name__), (owner, *arguments)  # type: ignore[assignment]
    if isinstance(function, _native.Function):
        return _native.judge((arrays, str(tolerance)), function, arguments, keywords)
    if function not in (render, Texture.panorama):
        raise TypeError(
            f"function is one of texwarp's, such as texwarp.warp, not {function!r}"
        )
    given = _native.given(
        function,
        dict(inspect.signature(function).bind(*arguments, **keywords).arguments),
    )
    if function is render:
        scene, engine = given.pop("scene"), take_engine(given)
        verdict, notices = engine.judge_render((arrays, str(tolerance)), scene, given)
        relay_notices(engine, notices)
        return verdict
    texture: Texture = given.pop("self")
    if texture.kind != "cube":
        arrays = [_stacked(faces) for faces in arrays]
    verdict = texture._texture.judge_panorama(
        texture._engine, (arrays, str(tolerance)), given
    )
    relay_notices(texture._engine)
    return verdict


def _on_host(theirs: Any, stream: Stream) -> Iterator[Array]:
    """Lists, such as a batch of pyramids, give their arrays in order."""
    if isinstance(theirs, (list, tuple)):
        for item in theirs:
            yield from _on_host(item, stream)
        return
    array = to_numpy(theirs, stream) if is_on_gpu(theirs) else as_array(theirs)
    yield array if array.flags.aligned and array.dtype.isnative else readable(array)


def _stacked(faces: Array) -> Array:
    if faces.ndim < 3 or len(faces) != 6:
        raise ValueError(
            f"theirs has the shape {faces.shape}, and the faces are 6 x H x W [x C]"
        )
    return faces.reshape(-1, *faces.shape[2:])

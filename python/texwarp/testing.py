"""For the tests of your own kernels."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from ._judge import judge
from ._types import ArrayLike, Tolerance

__all__ = ["assert_matches"]


def assert_matches(
    theirs: ArrayLike,
    function: Callable[..., Any],
    /,
    *arguments: Any,
    tolerance: Tolerance = "f32",
    **keywords: Any,
) -> None:
    """Raises an AssertionError with the verdict, unless `theirs` passes `texwarp.judge`.

    >>> texwarp.testing.assert_matches(np.uint8([[15]]), texwarp.resize, np.uint8([[10, 20]]), (1, 1), color="data")
    """
    # pytest then shows the caller's line, and not this one.
    __tracebackhide__ = True
    verdict = judge(theirs, function, *arguments, tolerance=tolerance, **keywords)
    if not verdict.passed:
        raise AssertionError(str(verdict))

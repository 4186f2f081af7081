"""Warnings, each of which names the first caller outside this package."""

from __future__ import annotations

import sys
import warnings
from types import FrameType

# For a subject, a file and a line, the filters that were in force. `catch_warnings` has others, and so starts afresh.
_Place = tuple[str, str, int]
_warned: dict[_Place, object] = {}
_looked_at: dict[_Place, object] = {}


def _caller() -> tuple[FrameType, int]:
    """With its stack level, as seen from the function that asks."""
    frame, level = sys._getframe(1), 1
    while frame.f_back and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    return frame, level


def _place(subject: str) -> _Place:
    frame, _ = _caller()
    return subject, frame.f_code.co_filename, frame.f_lineno


def warn(notice: str) -> None:
    warnings.warn(notice, RuntimeWarning, stacklevel=_caller()[1])


def warn_once(subject: str, notice: str) -> None:
    """Once for each place in a program, whatever the text. A warning that is raised comes again."""
    place = _place(subject)
    if _warned.get(place) is not warnings.filters:
        warn(notice)
        _warned[place] = warnings.filters


def is_first_look(subject: str) -> bool:
    place = _place(subject)
    is_first = _looked_at.get(place) is not warnings.filters
    _looked_at[place] = warnings.filters
    return is_first

"""Joins the declaration of a function to the native code, which takes its calls."""

from __future__ import annotations

from collections.abc import Callable
from functools import update_wrapper
from typing import Any, TypeVar, cast

from . import _native

Declared = TypeVar("Declared", bound=Callable[..., Any])


def native(declared: Declared) -> Declared:
    """The declaration gives the signature, the defaults and the help. Its body never runs."""
    return cast(Declared, update_wrapper(_native.Function(declared), declared))

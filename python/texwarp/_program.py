"""How the `texwarp` command starts a child process of its own."""

from __future__ import annotations

import sys


def restarting_words() -> list[str]:
    # `-m` would import from the current folder first, and miss a place that was added at run time.
    places = [str(place) for place in sys.path]
    script = f"import sys; sys.path[:] = {places!a}; from texwarp.__main__ import main; sys.exit(main())"
    return [sys.executable, "-c", script]

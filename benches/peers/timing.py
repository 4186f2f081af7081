"""Times calls side by side, and prints tables."""

import time
from collections.abc import Callable

Calls = dict[str, Callable[[], object]]
Times = dict[str, float]

OURS = "texwarp"


def best_milliseconds(calls: Calls, seconds: float = 3) -> Times:
    """The calls take turns, so that a slow spell of the machine meets them all."""
    times: dict[str, list[float]] = {name: [] for name in calls}
    deadline = time.monotonic() + seconds
    while min(map(len, times.values())) < 5 or time.monotonic() < deadline:
        for name, call in calls.items():
            start = time.perf_counter()
            call()
            times[name].append(time.perf_counter() - start)
    return {name: 1e3 * min(laps) for name, laps in times.items()}


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_header(*cells: str) -> None:
    print()
    print_row(*cells)
    print_row(*["---"] * len(cells))

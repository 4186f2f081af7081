"""Times texwarp beside its peers on calls drawn at random, so that no case can be tuned alone.

A peer takes part if its result is close to texwarp's. A ratio is the fastest peer's time over
texwarp's. Each call's line goes to standard error, and the summary to standard output.
"""

from __future__ import annotations

import argparse
import itertools
import os
import random
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import cv2
import cykooz_resizer as fir
import numpy as np
import torch
from conditions import AVX2, AVX2_HELP, instruction_set, run_apart
from PIL import Image
from random_calls import KINDS, TURNS, Array, Draw
from timing import OURS, Calls, best_milliseconds, print_header, print_row

# The peer's time below which a call is small.
SMALL_MILLISECONDS = 0.1


@dataclass
class Outcome:
    kind: str
    is_small: bool
    ratio: float


def agrees(call: Callable[[], object], ours: Array, tolerance: float) -> bool:
    try:
        result = call()
    except Exception:  # noqa: BLE001 - Each peer refuses a type or a filter in its own way.
        return False
    if isinstance(result, fir.ImageData):
        result = np.frombuffer(result.get_buffer(), ours.dtype)
    theirs = np.asarray(result, float).ravel()
    if theirs.size != ours.size:
        return False
    return bool(np.abs(theirs - ours.ravel()).mean() < tolerance * float(ours.max()))


def race(kind: str, text: str, calls: Calls) -> Outcome | None:
    result = np.asarray(calls[OURS]())
    # Only in `smooth` do the filters differ.
    tolerance = 0.05 if kind == "smooth" else 0.006
    calls = {
        name: call
        for name, call in calls.items()
        if name == OURS or agrees(call, result, tolerance)
    }
    if len(calls) == 1:
        print(f"{kind} {text}: no peer agrees", file=sys.stderr)
        return None
    times = best_milliseconds(calls, seconds=0.25)
    ours = times.pop(OURS)
    peer, theirs = min(times.items(), key=lambda entry: entry[1])
    laps = f"{peer} {theirs:.3f} ms, {OURS} {ours:.3f} ms"
    print(f"{kind} {text}: {laps}; ratio {theirs / ours:.2f}", file=sys.stderr)
    return Outcome(kind, theirs < SMALL_MILLISECONDS, theirs / ours)


def sweep(arguments: argparse.Namespace, picture: Array) -> list[Outcome]:
    cv2.setNumThreads(arguments.threads)
    torch.set_num_threads(arguments.threads)
    draw = Draw(random.Random(arguments.seed), picture)
    kinds = itertools.islice(itertools.cycle(arguments.kinds or TURNS), arguments.count)
    outcomes = (race(kind, *KINDS[kind](draw)) for kind in kinds)
    return [outcome for outcome in outcomes if outcome]


def print_summary(outcomes: list[Outcome]) -> None:
    small = f"{SMALL_MILLISECONDS} ms"
    groups = {
        **{kind: [one for one in outcomes if one.kind == kind] for kind in KINDS},
        f"under {small}": [one for one in outcomes if one.is_small],
        f"over {small}": [one for one in outcomes if not one.is_small],
        "all": outcomes,
    }
    print_header(
        "Calls", "Count", "Geometric mean", "Leads", "Tenth percentile", "Worst"
    )
    for name, group in groups.items():
        if group:
            ratios = np.array([outcome.ratio for outcome in group])
            print_row(
                name,
                len(ratios),
                f"{np.exp(np.log(ratios).mean()):.2f}",
                f"{(ratios >= 1).mean():.0%}",
                f"{np.percentile(ratios, 10):.2f}",
                f"{ratios.min():.2f}",
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", help=f"draw only from {', '.join(KINDS)}")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--count", type=int, default=240, help="how many calls")
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--avx2", action="store_true", help=AVX2_HELP)
    parser.add_argument(
        "--picture",
        type=Path,
        default=Path(__file__).parents[2] / "data/sky.png",
        help="what the sources are scaled from; at hard edges fewer peers agree",
    )
    arguments = parser.parse_args()
    if not set(arguments.kinds) <= set(KINDS):
        parser.error(f"the kinds are {', '.join(KINDS)}")
    if min(arguments.count, arguments.threads) < 1:
        parser.error("--count and --threads are at least 1")
    try:
        picture = np.asarray(Image.open(arguments.picture).convert("RGB"))
    except OSError as cause:
        parser.error(str(cause))
    if arguments.avx2:
        os.environ.update(AVX2)
    outcomes = run_apart(arguments.threads, sweep, arguments, picture)
    print(
        f"The fastest peer's time over texwarp's, with {instruction_set()}"
        f" on {arguments.threads} thread{'s' * (arguments.threads > 1)}."
        f" Seed {arguments.seed} on {arguments.picture.name}:"
        f" a peer agrees in {len(outcomes)} of {arguments.count} calls."
    )
    print_summary(outcomes)


if __name__ == "__main__":
    main()

"""Times texwarp beside its peers, and prints the tables of docs/performance.md."""

import argparse
import os
import sys
from functools import partial
from typing import Any

import cv2
import decoding
import numpy as np
import pyvips
import texwarp
import thumbnails
from conditions import AVX2, AVX2_HELP, instruction_set, jpeg_has_simd, run_apart
from everyday import EVERYDAY
from pictures import picture
from timing import OURS, Calls, Times, best_milliseconds, print_header, print_row
from workloads import DEFAULTS, WORKLOADS, Unavailable

THREADS = (1, 2)


def race(workload: str, threads: int, stretch: float) -> Times:
    cv2.setNumThreads(threads)
    pyvips.cache_set_max(0)
    if workload in EVERYDAY:
        return best_milliseconds(EVERYDAY[workload](stretch), seconds=1.5)
    return best_milliseconds(WORKLOADS[workload]())


def compare_arrays(names: list[str], stretch: float) -> dict[str, list[float]]:
    """Gives the fastest peer's time over ours, for each number of threads."""
    print_header(
        "Workload",
        "Fastest peer",
        "Its time",
        "Ours",
        "Ratio",
        "On 2 threads",
        "Defaults",
    )
    ratios = {}
    for name in names:
        try:
            races = [
                run_apart(threads, race, name, threads, stretch) for threads in THREADS
            ]
        except Unavailable as cause:
            print(f"{name} is left out: {cause}", file=sys.stderr)
            continue
        peers = [
            min(times.keys() - {OURS, DEFAULTS}, key=times.__getitem__)
            for times in races
        ]
        ratios[name] = [times[peer] / times[OURS] for times, peer in zip(races, peers)]
        alone = races[0]
        defaults = f"{alone[DEFAULTS] / alone[OURS]:.2f}x" if DEFAULTS in alone else ""
        print_row(
            name,
            peers[0],
            *(f"{alone[who]:.3g} ms" for who in (peers[0], OURS)),
            *(f"{ratio:.2f}" for ratio in ratios[name]),
            defaults,
        )
    return ratios


def draw_chart(ratios: dict[str, list[float]], path: str) -> None:
    # Only the chart needs it.
    from matplotlib.figure import Figure

    figure = Figure((7, 1 + len(ratios) / 4), layout="tight")
    axes, places = figure.subplots(), np.arange(len(ratios))
    for index, threads in enumerate(THREADS):
        lengths = [row[index] - 1 for row in ratios.values()]
        axes.barh(
            places + 0.4 * index - 0.2,
            lengths,
            0.4,
            left=1,
            label=f"{threads} thread{'s' * (threads > 1)}",
        )
    axes.set_xscale("log")
    ticks = [0.1, 0.2, 0.5, 1, 2, 5, 10]
    axes.set_xticks(ticks, list(map(str, ticks)))
    axes.set_yticks(places, list(ratios))
    axes.minorticks_off()
    axes.axvline(1, color="black")
    axes.invert_yaxis()
    axes.set_xlabel("the fastest peer's time over texwarp's")
    axes.legend()
    figure.savefig(path, dpi=90)


def compare_sizes() -> None:
    print_header("Source", "resize to a third", "aniso rotation", "mips", "sat")
    for side in (64, 1000, 3162, 10000):
        array = picture((side, side), 3)
        options: dict[str, Any] = {"backend": "cpu", "threads": 1}
        calls: Calls = {
            "resize": partial(texwarp.resize, array, (side // 3, side // 3), **options),
            "warp": partial(
                texwarp.warp, array, rotate=30, size=(side, side), **options
            ),
            "mips": partial(texwarp.mips, array, **options),
            "sat": partial(texwarp.sat, array[..., 0].copy(), **options),
        }
        print_row(
            f"{side}x{side}",
            *(
                f"{1e6 * lap / side**2:.2f} ns"
                for lap in best_milliseconds(calls).values()
            ),
        )


def compare_decoding() -> None:
    build = "with" if jpeg_has_simd() else "without"
    print_header("JPEG", "OpenCV", f"Ours, built {build} SIMD", "Ratio")
    for name, times in decoding.measure():
        print_row(
            name,
            *(f"{lap:.3g} ms" for lap in times.values()),
            f"{times['OpenCV'] / times[OURS]:.2f}",
        )


def compare_files() -> None:
    print_header("Threads", "texwarp", "Its memory", "libvips", "Its memory")
    for threads in THREADS:
        print_row(
            threads,
            *(
                f"{seconds:.1f} s | {memory:.0f} MiB"
                for seconds, memory in thumbnails.measure(threads).values()
            ),
        )


def main() -> None:
    others = {
        "sizes": compare_sizes,
        "jpeg": compare_decoding,
        "thumbnails": compare_files,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "words", nargs="*", help="run only the workloads whose names hold one of these"
    )
    parser.add_argument("--chart", metavar="PNG", help="draw the ratios")
    parser.add_argument(
        "--stretch", type=float, default=1, help="scale the everyday sizes and angles"
    )
    parser.add_argument("--avx2", action="store_true", help=AVX2_HELP)
    arguments = parser.parse_args()
    chosen = [
        name
        for name in [*EVERYDAY, *WORKLOADS, *others]
        if any(word in name for word in arguments.words or [""])
    ]
    if not chosen:
        parser.error(f"the workloads are {', '.join([*EVERYDAY, *WORKLOADS, *others])}")
    if arguments.avx2:
        os.environ.update(AVX2)
    print(f"texwarp runs with {instruction_set()}.", flush=True)
    if races := [name for name in chosen if name not in others]:
        ratios = compare_arrays(races, arguments.stretch)
        if arguments.chart:
            draw_chart(ratios, arguments.chart)
    for name, compare in others.items():
        if name in chosen:
            run_apart(1, compare)


if __name__ == "__main__":
    main()

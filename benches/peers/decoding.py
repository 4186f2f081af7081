"""JPEG files are decoded at full size, by texwarp and by OpenCV."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import cv2
from pictures import photo
from texwarp import _native
from timing import OURS, Calls, Times, best_milliseconds

SIZES = [(1920, 1080), (3000, 2000), (4000, 3000)]
CODINGS = [("4:2:0", False), ("4:4:4", False), ("4:2:0", True)]
ONE_PIXEL = "--size 1x1 --filter nearest --full-decode --backend cpu --quiet"


def decode(path: str) -> None:
    """No call only decodes, so a job keeps one pixel. It adds about half a millisecond."""
    words = ["texwarp", "resize", path, "-o", f"{path}.npy", *ONE_PIXEL.split()]
    if _native.run_command(words) != 0:
        raise RuntimeError(f"texwarp could not decode {path}")


def measure() -> Iterator[tuple[str, Times]]:
    # On a disk, writing the job's one pixel would take milliseconds.
    memory = "/dev/shm" if Path("/dev/shm").is_dir() else None
    with tempfile.TemporaryDirectory(dir=memory) as folder:
        path = str(Path(folder, "photo.jpg"))
        calls: Calls = {
            "OpenCV": partial(cv2.imread, path),
            OURS: partial(decode, path),
        }
        for width, height in SIZES:
            image = photo((width, height))
            for chroma, progressive in CODINGS:
                image.save(
                    path, quality=90, subsampling=chroma, progressive=progressive
                )
                name = f"{width}x{height}, {chroma}{', progressive' * progressive}"
                yield name, best_milliseconds(calls, seconds=0.5)

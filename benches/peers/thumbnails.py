"""From files to files: 200 JPEGs of 12 megapixels become 512-pixel thumbnails."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from pictures import photo

FILES = 200

# A file to each thread, which is libvips's fastest way through many small jobs.
LIBVIPS = """
import concurrent.futures, pathlib, sys, pyvips
pyvips.cache_set_max(0)
def shrink(path): pyvips.Image.thumbnail(str(path), 512).jpegsave(f"out/{path.name}", Q=90)
with concurrent.futures.ThreadPoolExecutor(int(sys.argv[1])) as pool:
    list(pool.map(shrink, pathlib.Path("in").iterdir()))
"""
# A child starts with its parent's peak memory, so a small parent stands between.
PEAK_OF = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def measure(threads: int) -> dict[str, tuple[float, float]]:
    """Each contender's best seconds, and its peak memory in MiB."""
    ours = f"resize in -o out --fit 512x512 --backend cpu --quiet --threads {threads}"
    commands = {
        "texwarp": [os.path.abspath(os.environ["TEXWARP"]), *ours.split()],
        "libvips": [sys.executable, "-c", LIBVIPS, str(threads)],
    }
    runs: dict[str, list[tuple[float, float]]] = {name: [] for name in commands}
    with tempfile.TemporaryDirectory() as folder:
        write_photos(Path(folder))
        for name, command in 2 * list(commands.items()):
            start = time.perf_counter()
            kibibytes = subprocess.check_output(
                [sys.executable, "-S", "-c", PEAK_OF, *command],
                cwd=folder,
                env=os.environ | {"VIPS_CONCURRENCY": "1"},
            )
            runs[name].append((time.perf_counter() - start, int(kibibytes) / 1024))
    return {name: min(figures) for name, figures in runs.items()}


def write_photos(folder: Path) -> None:
    for name in ("in", "out"):
        (folder / name).mkdir()
    photo((4000, 3000)).save(folder / "photo.jpg", quality=90)
    for number in range(FILES):
        os.link(folder / "photo.jpg", folder / f"in/{number}.jpg")

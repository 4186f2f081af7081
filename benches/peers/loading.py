"""From JPEGs to a model's input: `texwarp.load` beside Pillow with torchvision, and the resize alone.

Needs texwarp, Pillow, torch and torchvision.
"""

import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import texwarp
import torch
from pictures import photo
from PIL import Image
from timing import Calls, best_milliseconds, print_header, print_row
from torchvision import transforms

MEAN, STD = [0.485, 0.456, 0.406], [0.229, 0.224, 0.225]
FILES = {(500, 375): 64, (4000, 3000): 8}
FILTERS: dict[Any, Image.Resampling] = {
    "bilinear": Image.Resampling.BILINEAR,
    "bicubic": Image.Resampling.BICUBIC,
    "lanczos3": Image.Resampling.LANCZOS,
}


def loads(paths: list[Path], threads: int) -> Calls:
    """Pillow releases the GIL as it decodes and resizes, so threads serve it as processes would."""
    steps = [
        transforms.Resize(224, transforms.InterpolationMode.BICUBIC),
        transforms.CenterCrop(224),
        transforms.ToTensor(),
        transforms.Normalize(MEAN, STD),
    ]
    pipeline, pool = transforms.Compose(steps), ThreadPoolExecutor(threads)

    def theirs(is_draft: bool) -> torch.Tensor:
        def one(path: Path) -> Any:
            image = Image.open(path)
            if is_draft:
                image.draft("RGB", (448, 448))
            return pipeline(image.convert("RGB"))

        return torch.stack(list(pool.map(one, paths)))

    ours = partial(
        texwarp.load,
        paths,
        shortest=224,
        center_crop=(224, 224),
        filter="bicubic",
        out_layout="NCHW",
        mean=MEAN,
        std=STD,
        backend="cpu",
        threads=threads,
    )
    assert np.abs(ours(match="pillow") - theirs(False).numpy()).max() <= 1e-6
    return {
        "Pillow": partial(theirs, False),
        "draft": partial(theirs, True),
        "matched": partial(ours, match="pillow"),
        "unmatched": ours,
    }


def resize_ratio(image: Image.Image, size: tuple[int, int], filter: Any) -> str:
    options: dict[str, Any] = {"match": "pillow", "backend": "cpu", "threads": 1}
    calls: Calls = {
        "ours": partial(
            texwarp.resize, np.asarray(image), size, filter=filter, **options
        ),
        "theirs": partial(image.resize, size, FILTERS[filter]),
    }
    times = best_milliseconds(calls, 1)
    return f"{times['theirs'] / times['ours']:.1f}"


def main() -> None:
    torch.set_num_threads(1)
    print_header(
        "JPEGs",
        "Threads",
        "Pillow",
        '`match="pillow"`',
        "Without it",
        "Pillow with `draft`",
    )
    with tempfile.TemporaryDirectory() as folder:
        for size, count in FILES.items():
            path = Path(folder, "photo.jpg")
            photo(size).save(path, quality=90)
            for threads in (1, 2):
                times = best_milliseconds(loads([path] * count, threads), 8)
                cells = [
                    f"{times[name] / count:.3g} ms, {times['Pillow'] / times[name]:.1f}x"
                    for name in ("matched", "unmatched", "draft")
                ]
                print_row(
                    "{}x{}".format(*size),
                    threads,
                    f"{times['Pillow'] / count:.3g} ms",
                    *cells,
                )
    print_header("Resize", *FILTERS)
    for mode, source, size in [
        ("RGB", (500, 375), (298, 224)),
        ("RGB", (4000, 3000), (298, 224)),
        ("RGB", (333, 1000), (224, 224)),
        ("RGB", (500, 375), (1000, 750)),
        ("L", (500, 375), (298, 224)),
        ("RGBA", (500, 375), (298, 224)),
    ]:
        image = photo(source).convert(mode)
        name = "{} {}x{} to {}x{}".format(mode, *source, *size)
        print_row(name, *(resize_ratio(image, size, filter) for filter in FILTERS))


if __name__ == "__main__":
    main()

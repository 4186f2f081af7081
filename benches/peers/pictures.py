"""The pictures that are timed on."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image

Size = tuple[int, int]


def picture(size: Size, channels: int) -> NDArray[np.uint8]:
    tiles = Image.open(Path(__file__).parents[2] / "data/tiles.png").resize(size)
    if channels == 4:
        tiles.putalpha(Image.linear_gradient("L").resize(size))
    return np.array(tiles.convert("L") if channels == 1 else tiles)


def photo(size: Size) -> Image.Image:
    """Grain makes its JPEG about as large as a camera's."""
    grain = np.random.default_rng(1).normal(0, 4, (size[1], size[0], 1))
    return Image.fromarray((picture(size, 3) + grain).clip(0, 255).astype(np.uint8))

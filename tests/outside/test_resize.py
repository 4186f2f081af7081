"""Resizing, against Pillow's filters of the same kind."""

import numpy as np
import pytest
from PIL import Image

LEAST_PSNR = 50
FILTERS = {
    "lanczos3": Image.Resampling.LANCZOS,
    "catmull-rom": Image.Resampling.BICUBIC,
    "bilinear": Image.Resampling.BILINEAR,
    "box": Image.Resampling.BOX,
    "nearest": Image.Resampling.NEAREST,
}
PICTURES = [
    "data/tiles.png",
    "shared/images/coffee.png",
    "shared/images/rocket.jpg",
    "shared/images/gravel.png",
]


@pytest.mark.parametrize("scale", [0.13, 0.37, 0.5, 0.75, 1.5, 2, 2.3])
@pytest.mark.parametrize("name", FILTERS)
@pytest.mark.parametrize("picture", PICTURES)
def test_resize_agrees_with_pillow(
    texwarp, sample, record_property, picture, name, scale
):
    # Both start from Pillow's pixels, since JPEG decoders differ.
    with Image.open(sample(picture)) as image:
        source = texwarp.store(np.asarray(image))
        width, height = (round(side * scale) for side in image.size)
        theirs = np.asarray(image.resize((width, height), FILTERS[name]))
    ours = texwarp.array(
        "resize",
        source,
        "--size",
        f"{width}x{height}",
        "--filter",
        name,
        "--color",
        "data",
    )
    assert ours.shape == theirs.shape
    error = np.mean((ours.astype(float) - theirs) ** 2)
    psnr = 10 * np.log10(255**2 / error) if error else np.inf
    record_property("psnr", psnr)
    assert psnr >= LEAST_PSNR

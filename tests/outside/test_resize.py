"""Resizing, against Pillow's filters of the same kind."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image

LEAST_PSNR = 50
FILTERS = {
    "lanczos3": Image.Resampling.LANCZOS,
    "catmull-rom": Image.Resampling.BICUBIC,
    "bilinear": Image.Resampling.BILINEAR,
    "box": Image.Resampling.BOX,
    "nearest": Image.Resampling.NEAREST,
}
SCALES = [0.13, 0.37, 0.5, 0.75, 1.5, 2, 2.3]
# At an edge Pillow drops taps, and texwarp repeats the last texel. That shows on the tiles, which
# end in a line of grout, so they alone are compared without a margin of this many pixels.
MARGINS = {
    "data/tiles.png": 3,
    "shared/images/coffee.png": 0,
    "shared/images/gravel.png": 0,
    "shared/images/rocket.jpg": 0,
}


def resize_both(texwarp, path, name, scale):
    """The source, our result and Pillow's. Both start from Pillow's pixels: JPEG decoders differ."""
    with Image.open(path) as image:
        source = np.asarray(image)
        width, height = (round(side * scale) for side in image.size)
        theirs = np.asarray(image.resize((width, height), FILTERS[name]))
    flags = ["--size", f"{width}x{height}", "--filter", name, "--color", "data"]
    ours = texwarp.array("resize", texwarp.store(source), *flags)
    assert ours.shape == theirs.shape
    return source, ours, theirs


@pytest.mark.parametrize("scale", SCALES)
@pytest.mark.parametrize("name", [name for name in FILTERS if name != "nearest"])
@pytest.mark.parametrize(("picture", "margin"), MARGINS.items())
def test_filters_agree_with_pillow(texwarp, sample, picture, margin, name, scale):
    _, ours, theirs = resize_both(texwarp, sample(picture), name, scale)
    inner = slice(margin, -margin or None)
    error = np.mean((ours.astype(float) - theirs)[inner, inner] ** 2)
    psnr = 10 * np.log10(255**2 / error) if error else np.inf
    print(f"{name}: {psnr:.1f} dB")
    assert psnr >= LEAST_PSNR


@pytest.mark.parametrize("scale", SCALES)
@pytest.mark.parametrize("picture", MARGINS)
def test_nearest_equals_pillow_but_for_ties(texwarp, sample, picture, scale):
    """Where a centre lies exactly between two texels, Pillow's rounding errors pick either."""
    source, ours, theirs = resize_both(texwarp, sample(picture), "nearest", scale)
    (rows, row_rests), (columns, column_rests) = (
        np.divmod((2 * np.arange(after) + 1) * before, 2 * after)
        for before, after in zip(source.shape[:2], ours.shape[:2], strict=True)
    )
    assert_array_equal(ours, source[np.ix_(rows, columns)])
    untied = np.ix_(row_rests != 0, column_rests != 0)
    assert_array_equal(ours[untied], theirs[untied])


@pytest.mark.parametrize("name", FILTERS)
def test_match_gives_pillows_bytes(texwarp, sample, name):
    """With little memory the file streams in bands."""
    image = Image.open(sample("data/sky.png")).resize((3000, 1501))
    image.save(texwarp.folder / "in.tif")
    theirs = image.resize((199, 100), FILTERS[name]).crop((68, 18, 132, 82))
    flags = ["--shortest", 100, "--center-crop", "64x64", "--filter", name]
    for memory in ("1G", "10M"):
        ours = texwarp.array(
            "resize", "in.tif", *flags, "--match", "pillow", "--memory", memory
        )
        assert_array_equal(ours, theirs)


def test_majority_keeps_a_palette(texwarp):
    image = Image.frombytes("P", (6, 1), bytes([1, 2, 1, 0, 1, 0]))
    image.putpalette([255, 0, 0, 0, 255, 0, 0, 0, 255])
    image.save(texwarp.folder / "in.png")
    flags = ["--size", "2x1", "--filter", "majority"]
    texwarp.run("resize", "in.png", "-o", "out.png", *flags)
    ours = Image.open(texwarp.folder / "out.png")
    assert (ours.tobytes(), ours.getpalette()) == (bytes([1, 0]), image.getpalette())

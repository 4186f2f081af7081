"""`load` against torchvision's transforms, and the manual's keywords against the processors of transformers."""

import io
import re
from pathlib import Path

import numpy as np
import pytest
import texwarp
import torch
import transformers
from PIL import Image
from torchvision import transforms

ROOT = Path(__file__).parents[2]
MEAN, STD = [0.485, 0.456, 0.406], [0.229, 0.224, 0.225]


@pytest.fixture(scope="module")
def files():
    """Their sizes leave each remainder by 4 to crop, and filter either axis first."""
    rng, made = np.random.default_rng(1), []
    sizes = [
        (500, 375),
        (640, 427),
        (333, 500),
        (300, 900),
        (61, 47),
        (225, 224),
        (224, 227),
        (224, 224),
    ]
    kinds = [
        ("RGB", "JPEG"),
        ("RGBA", "PNG"),
        ("L", "JPEG"),
        ("P", "PNG"),
        ("RGB", "PNG"),
    ]
    for index, size in enumerate(sizes * 2):
        (mode, format), file = kinds[index % len(kinds)], io.BytesIO()
        image = Image.fromarray(rng.integers(0, 256, (*size[::-1], 4), "u1"))
        image.convert("RGBA" if mode == "RGBA" else "RGB").convert(mode).save(
            file, format
        )
        made.append(file.getvalue())
    return made


@pytest.mark.parametrize(
    ("filter", "shortest", "crop"),
    [
        ("bicubic", 224, (224, 224)),
        ("bilinear", 256, (224, 200)),
        ("bicubic", 100, (131, 127)),
    ],
)
def test_torchvisions_pipeline(files, filter, shortest, crop):
    pipeline = transforms.Compose(
        [
            transforms.Resize(shortest, transforms.InterpolationMode(filter)),
            transforms.CenterCrop(crop[::-1]),
            transforms.ToTensor(),
            transforms.Normalize(MEAN, STD),
        ]
    )
    theirs = torch.stack(
        [pipeline(Image.open(io.BytesIO(file)).convert("RGB")) for file in files]
    )
    ours = torch.empty_like(theirs)
    texwarp.load(
        files,
        shortest=shortest,
        center_crop=crop,
        filter=filter,
        match="pillow",
        out_layout="NCHW",
        mean=MEAN,
        std=STD,
        out=ours,
    )
    assert (ours - theirs).abs().max() <= 1e-6


@pytest.mark.parametrize(
    ("name", "processor", "settings"),
    [
        ("CLIP", "CLIPImageProcessorPil", {}),
        ("SIGLIP", "SiglipImageProcessorPil", {}),
        # As in the preprocessor_config.json of facebook/dinov2-small.
        (
            "DINOV2",
            "BitImageProcessorPil",
            {"size": {"shortest_edge": 256}, "image_mean": MEAN, "image_std": STD},
        ),
    ],
)
def test_the_manuals_keywords(files, name, processor, settings):
    page, names = (ROOT / "docs/models.md").read_text(), {}
    block = re.search(r"^```python\n(CLIP = .*?)^```", page, re.MULTILINE | re.DOTALL)
    exec(block[1], names)  # noqa: S102
    images = [Image.open(io.BytesIO(file)) for file in files]
    theirs = getattr(transformers, processor)(**settings)(images, return_tensors="np")[
        "pixel_values"
    ]
    ours = texwarp.load(
        files, match="pillow", background="white", out_layout="NCHW", **names[name]
    )
    assert ours.shape == theirs.shape and np.abs(ours - theirs).max() <= 1e-6

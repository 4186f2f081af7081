"""`--judge` takes texwarp's own results, as the files of users hold them."""

import numpy as np
import pytest
from containers import saved
from PIL import Image
from profiles import P3, SRGB_CURVE, rgb_profile

COMMANDS = {
    "resize": ["--fit=50x50"],
    "warp": ["--rotate=20"],
    "blur": ["--radius=2.5"],
    "panorama": ["--size=16x16", "--to=cube"],
}


@pytest.fixture
def inputs(texwarp, photo, noise):
    photo = photo[:48]
    exif = Image.Exif()
    exif[274] = 6
    files = {
        "cut-out.png": saved("PNG", np.dstack([photo, noise(48, 96, 1) // 86 * 127])),
        "p3.png": saved("PNG", photo, icc_profile=rgb_profile(SRGB_CURVE, P3)),
        "turned.jpg": saved("JPEG", photo.swapaxes(0, 1), exif=exif),
        "palette.gif": saved("GIF", photo),
        "deep.png": saved("PNG", noise(48, 96, 1, "u2")),
        "floats.tif": saved("TIFF", noise(48, 96, 1, "f4")),
    }
    for name, data in files.items():
        (texwarp.folder / name).write_bytes(data)
    return list(files)


def finding_of_own(texwarp, command, source, output, *words):
    texwarp.run(command, source, "-o", output, *words)
    verdict = texwarp.judge(output, command, source, *words)
    assert verdict["unjudged"] <= 0.1 * verdict["pixels"]
    return verdict.finding


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize("extension", ["png", "tif", "exr", "npy"])
def test_pictures(texwarp, inputs, command, extension):
    for source in inputs:
        finding = finding_of_own(
            texwarp, command, source, f"out.{extension}", *COMMANDS[command]
        )
        assert finding is None, source


@pytest.mark.parametrize("output", ["{level}.png", "out.ktx2", "out.dds", "out.tif"])
def test_pyramids(texwarp, inputs, output):
    for source in inputs:
        assert finding_of_own(texwarp, "mips", source, source[:3] + output) is None, (
            source
        )


def test_tables_samples_and_scenes(texwarp, inputs, noise, sample):
    np.save(texwarp.folder / "points.npy", noise(99, 6, 1, "f4") ** 3)
    for source in inputs:
        assert finding_of_own(texwarp, "sat", source, "out.npy") is None, source
        assert (
            finding_of_own(texwarp, "sample", source, "out.npy", "--points=points.npy")
            is None
        ), source
    for name in ["floor.toml", "shadows.toml", "house.obj"]:
        scene = sample(f"data/scenes/{name}")
        assert (
            finding_of_own(texwarp, "render", scene, "out.png", "--size=64x48") is None
        ), name
    Image.open(texwarp.folder / "out.png").transpose(Image.FLIP_TOP_BOTTOM).save(
        texwarp.folder / "up.png"
    )
    assert texwarp.judge("up.png", "render", scene, "--size=64x48").finding == ["flip"]


def test_a_jpeg_is_decoded_whole(texwarp, photo):
    (texwarp.folder / "in.jpg").write_bytes(
        saved("JPEG", photo.repeat(8, 0).repeat(8, 1))
    )
    texwarp.run("resize", "in.jpg", "--fit=24x24", "-o", "out.png", "--full-decode")
    assert texwarp.judge("out.png", "resize", "in.jpg", "--fit=24x24").finding is None

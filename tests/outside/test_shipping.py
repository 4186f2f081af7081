"""The blocks that we write, as libktx, Mesa and other decoders see them. Run with -s for the figures."""

import os
import pty
import subprocess

import numpy as np
import pytest
import texture2ddecoder
from block_files import Blocks, ktx2, levels_of
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

# By option and channels: Vulkan's name, OpenGL's linear format, and the channels that it holds.
FORMATS = {
    ("bc7", 3): ("BC7", 0x8E8C, 3),
    ("bc7", 4): ("BC7", 0x8E8C, 4),
    ("etc2", 1): ("ETC2_R8G8B8", 0x9274, 3),
    ("etc2", 3): ("ETC2_R8G8B8", 0x9274, 3),
    ("etc2", 4): ("ETC2_R8G8B8A8", 0x9278, 4),
    ("eac-r", 1): ("EAC_R11", 0x9270, 1),
    ("eac-rg", 3): ("EAC_R11G11", 0x9272, 2),
}
OLDER_FORMATS = {
    ("bc1", 3): ("BC1_RGB",),
    ("bc1", 4): ("BC1_RGBA",),
    ("bc2", 4): ("BC2",),
    ("bc3", 4): ("BC3",),
    ("bc4", 1): ("BC4",),
    ("bc5", 3): ("BC5",),
}
SIZE = (91, 78)


def picture(photo, channels):
    pixels = np.dstack([photo, photo[::-1, :, 0]])[: SIZE[1], : SIZE[0], :channels]
    return pixels.squeeze()


@pytest.mark.parametrize("compression", [None, "normal"])
@pytest.mark.parametrize("color", ["srgb", "data"])
@pytest.mark.parametrize(("blocks", "channels"), FORMATS | OLDER_FORMATS)
def test_libktx_loads_our_blocks(
    texwarp, photo, open_with_pyktx, blocks, channels, color, compression
):
    words = ["mips", texwarp.store(picture(photo, channels)), "--color", color]
    flags = ["--compression", compression] if compression else []
    texwarp.run(*words, "--compress", blocks, "-o", "a.ktx2", *flags)
    texwarp.run(
        *words, "--compress", blocks, "-o", "plain.ktx2", "--compression", "none"
    )
    texture, plain = (
        open_with_pyktx(texwarp.folder / name) for name in ["a.ktx2", "plain.ktx2"]
    )

    is_srgb = color == "srgb" and blocks not in ("bc4", "bc5", "eac-r", "eac-rg")
    name = (FORMATS | OLDER_FORMATS)[blocks, channels][0]
    assert (
        texture.vk_format.name
        == f"VK_FORMAT_{name}_{'SRGB' if is_srgb else 'UNORM'}_BLOCK"
    )
    assert (texture.oetf, texture.num_levels) == (1 + is_srgb, 7)
    assert (texture.base_width, texture.base_height) == SIZE
    assert (texwarp.folder / "a.ktx2").read_bytes()[44] == (2 if compression else 0)
    assert levels_of(texture) == levels_of(plain)
    assert_array_equal(texwarp.decode("a.ktx2"), texwarp.decode("plain.ktx2"))


@pytest.mark.parametrize("compression", ["fast", "normal", "best"])
@pytest.mark.parametrize("dtype", ["u1", "u2", "f4"])
def test_libktx_inflates_our_texels(
    texwarp, sample, open_with_pyktx, dtype, compression
):
    pixels = np.asarray(Image.open(sample("data/tiles.png")))[:211, :301].astype(dtype)
    words = ["resize", texwarp.store(pixels), "--scale", 1, "--filter", "nearest"]
    texwarp.run(*words, "-o", "a.ktx2", "--compression", compression)
    path = texwarp.folder / "a.ktx2"
    assert levels_of(open_with_pyktx(path)) == [pixels.tobytes()]
    assert path.stat().st_size < pixels.nbytes / 2


@pytest.mark.parametrize("blocks", ["bc1", "bc7", "etc2"])
@pytest.mark.parametrize(
    "counts",
    [(0, 0, 0, 1), (8, 0, 3, 1), (8, 0, 0, 6), (8, 4, 0, 1)],
    ids=["1d", "array", "cube", "3d"],
)
def test_libktx_loads_blocks_of_every_kind(texwarp, open_with_pyktx, blocks, counts):
    height, depth, layers, faces = counts
    texels = bytes(3 * 8 * max(height, 1) * max(depth, layers, faces))
    file = bytearray(ktx2(29, (8, height), [texels]))
    file[28:40] = np.uint32(counts[1:]).tobytes()
    (texwarp.folder / "in.ktx2").write_bytes(file)
    texwarp.run(
        "mips", "in.ktx2", "-o", "a.ktx2", "--compress", blocks, "--compression", "fast"
    )
    texture = open_with_pyktx(texwarp.folder / "a.ktx2")
    assert (texture.num_levels, texture.num_faces) == (4, faces)
    assert (texture.base_height, texture.base_depth) == (max(height, 1), max(depth, 1))
    assert texture.is_array == (layers > 0)


@pytest.mark.parametrize(("blocks", "channels"), FORMATS)
def test_mesa_samples_the_texels_that_we_decode(
    texwarp, photo, opengl, open_with_pyktx, blocks, channels
):
    source = texwarp.store(picture(photo, channels))
    texwarp.run("mips", source, "-o", "a.ktx2", "--compress", blocks, "--color", "data")
    _, number, held = FORMATS[blocks, channels]
    texture = Blocks(
        number, SIZE, levels_of(open_with_pyktx(texwarp.folder / "a.ktx2"))
    )
    points = texwarp.store(np.float32(texture.centres()))
    options = [
        "--filter",
        "nearest-mipmap-nearest",
        "--mag-filter",
        "nearest",
        "--alpha",
        "separate",
    ]
    ours = texwarp.array("sample", "a.ktx2", "--points", points, *options)
    assert_allclose(ours, texture.by_mesa(opengl)[:, :held], atol=1e-6)


@pytest.mark.parametrize(
    ("blocks", "decode", "least"),
    [
        ("bc7", texture2ddecoder.decode_bc7, 42.9),
        ("etc2", texture2ddecoder.decode_etc2, 35.7),
    ],
)
def test_the_quality_of_a_photo(
    texwarp, sample, open_with_pyktx, blocks, decode, least
):
    source = Image.open(sample("shared/images/coffee.png"))
    texwarp.run("mips", source.filename, "-o", "a.ktx2", "--compress", blocks)
    data = decode(
        levels_of(open_with_pyktx(texwarp.folder / "a.ktx2"))[0], *source.size
    )
    decoded = np.float64(Image.frombytes("RGB", source.size, data, "raw", "BGRX"))
    decibels = 10 * np.log10(255**2 / np.mean((decoded - source) ** 2))
    print(f"{blocks}: {decibels:.2f} dB")
    assert decibels >= least


@pytest.mark.parametrize("color", ["srgb", "data"])
@pytest.mark.parametrize("channels", [3, 4])
def test_pillow_reads_our_bc7_in_a_dds(texwarp, photo, channels, color):
    source = texwarp.store(picture(photo, channels))
    texwarp.run("mips", source, "-o", "a.dds", "--compress", "bc7", "--color", color)
    theirs = np.asarray(Image.open(texwarp.folder / "a.dds"))
    assert_array_equal(theirs[..., :channels], texwarp.decode("a.dds"))


@pytest.mark.parametrize(("blocks", "number"), [("bc7", 0x8E8D), ("etc2", 0x9279)])
def test_a_bled_cut_out_has_no_fringe_in_mesa(
    texwarp, sample, opengl, open_with_pyktx, blocks, number
):
    """The leaves have less blue than green, and hide magenta. So more blue than green is a fringe."""
    points = np.random.default_rng(1).random((200_000, 3)) * [1, 1, 8]

    def fringe(*flags):
        texwarp.run(
            "mips",
            sample("data/leaves.png"),
            "-o",
            "a.ktx2",
            "--compress",
            blocks,
            *flags,
        )
        levels = levels_of(open_with_pyktx(texwarp.folder / "a.ktx2"))
        drawn = Blocks(number, (256, 256), levels).by_mesa(opengl, points, "trilinear")
        return ((drawn[:, 2] - drawn[:, 1]) * drawn[:, 3]).max()

    plain, bled = fringe(), fringe("--bleed")
    print(f"{blocks}: a fringe of {plain:.3f}, and bled of {bled:.3f}")
    assert plain > 0.15 and bled < 0.002


def test_a_terminal_shows_how_far_one_job_has_come(texwarp, noise):
    words = [
        "mips",
        texwarp.store(noise(700, 700, 4)),
        "-o",
        "a.ktx2",
        "--compress",
        "bc7",
    ]
    ours, theirs = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "RAYON_NUM_THREADS": "1"}
    command = [texwarp.program, *words]
    with subprocess.Popen(command, cwd=texwarp.folder, stderr=theirs, env=environment):
        # A read then fails, and does not wait, if the program ends without a word.
        os.close(theirs)
        said = b""
        while b"wrote" not in said:
            said += os.read(ours, 4096)
    os.close(ours)
    assert b"compressing: " in said


def test_what_cannot_be_done_is_said(texwarp, noise):
    grey = texwarp.store(noise(8, 8, 1, "u2"))
    said = texwarp.run("mips", grey, "-o", "a.dds", "--compress", "etc2", status=2)
    assert "give one .ktx2 file" in said
    words = ["mips", grey, "-o", "a.ktx2", "--compress"]
    assert "use eac-r" in texwarp.run(*words, "eac-rg", status=1)
    said = texwarp.run(*words, "eac-r", "--bleed")
    assert "eac-r has 11 bits" in said and "--bleed is not used" in said

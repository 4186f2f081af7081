"""Compressed and tiled files, against Pillow. Run with -s for the figures."""

import struct
import sys
import zlib

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image
from test_resources import peak_megabytes


def centres(width, height):
    y, x = np.mgrid[:height, :width].reshape(2, -1) + 0.5
    return np.float32(np.stack([x / width, y / height], 1))


@pytest.mark.parametrize("picture", ["shared/images/coffee.png", "data/tiles.png"])
def test_our_bc1_is_read_by_pillow_and_better_than_its_own(texwarp, sample, picture):
    source = Image.open(sample(picture)).convert("RGB")
    texwarp.run("mips", sample(picture), "-o", "ours.dds", "--compress", "bc1")
    source.save(texwarp.folder / "theirs.dds", pixel_format="DXT1")

    def decibels(name):
        decoded = np.asarray(Image.open(texwarp.folder / name).convert("RGB"), float)
        return 10 * np.log10(255**2 / np.mean((decoded - source) ** 2))

    print(f"{picture}: {decibels('ours.dds'):.2f} dB, and {decibels('theirs.dds'):.2f}")
    assert decibels("ours.dds") >= max(
        decibels("theirs.dds"), 34 * ("coffee" in picture)
    )


# Pillow reads BC2 under a legacy header alone.
@pytest.mark.parametrize(
    ("blocks", "color"),
    [
        ("bc1", "srgb"),
        ("bc1", "data"),
        ("bc2", "srgb"),
        ("bc3", "srgb"),
        ("bc3", "data"),
        ("bc4", "auto"),
        ("bc5", "auto"),
    ],
)
def test_texels_sampled_in_place_are_pillows(texwarp, noise, blocks, color):
    texwarp.run(
        "mips",
        texwarp.store(noise(22, 37, 4)),
        "-o",
        "a.dds",
        "--compress",
        blocks,
        "--color",
        color,
    )
    theirs = np.atleast_3d(Image.open(texwarp.folder / "a.dds"))
    options = ["--filter", "nearest", "--color", "data", "--alpha", "separate"]
    ours = np.rint(
        255
        * texwarp.array(
            "sample", "a.dds", "--points", texwarp.store(centres(37, 22)), *options
        )
    )
    # Pillow rounds blends down, and texwarp to the nearest code.
    assert set(np.unique(ours - theirs.reshape(len(ours), -1)[:, : ours.shape[1]])) <= {
        0,
        1,
    }


@pytest.mark.parametrize(
    ("dtype", "channels"),
    [("u1", 1), ("u1", 2), ("u1", 3), ("u1", 4), ("u2", 1), ("f4", 1)],
)
def test_pillow_reads_every_level_of_our_tiled_tiff(texwarp, noise, dtype, channels):
    source = texwarp.store(noise(300, 530, channels, dtype))
    for out in ["a.tif", "{level}.npy"]:
        texwarp.run("mips", source, "-o", out)
    with Image.open(texwarp.folder / "a.tif") as tiff:
        assert tiff.n_frames == 10 and tiff.tag_v2[322] == 256
        for level in range(10):
            tiff.seek(level)
            assert_array_equal(
                np.asarray(tiff), np.load(texwarp.folder / f"{level}.npy")
            )


def repeating_tiff(path, tiles, side, smallest):
    """A pyramid of RGBA in which all of a level's tiles are the same bytes on disk."""
    file, link = bytearray(b"II*\0\0\0\0\0"), 4
    for level, tile in enumerate(tiles):
        size, data = side >> level, zlib.compress(tile.tobytes(), 1)
        if size < smallest:
            break
        count, start = (-(-size // len(tile))) ** 2, len(file)
        file += data + bytes(len(data) % 2)
        lists = len(file)
        file += struct.pack(
            f"<{2 * count}I4H", *[start] * count, *[len(data)] * count, 8, 8, 8, 8
        )
        offsets, lengths = (
            (lists, lists + 4 * count) if count > 1 else (start, len(data))
        )
        tags = [
            (256, 4, 1, size),
            (257, 4, 1, size),
            (258, 3, 4, lists + 8 * count),
            (259, 3, 1, 8),
            (262, 3, 1, 2),
            (277, 3, 1, 4),
            (322, 4, 1, len(tile)),
            (323, 4, 1, len(tile)),
            (324, 4, count, offsets),
            (325, 4, count, lengths),
            (338, 3, 1, 2),
        ]
        struct.pack_into("<I", file, link, len(file))
        file += (
            struct.pack("<H", len(tags))
            + b"".join(struct.pack("<HHII", *tag) for tag in tags)
            + bytes(4)
        )
        link = len(file) - 4
    path.write_bytes(file)


@pytest.mark.skipif(sys.platform != "linux", reason="reads Linux's accounts")
def test_a_texture_of_4_gibibytes_is_warped_within_512_megabytes(texwarp, noise):
    tiles = [noise(256, 256, 4) for _ in range(8)]
    repeating_tiff(texwarp.folder / "big.tif", tiles, 32768, 256)
    # Every 16th texel of level 0, which takes each of its tiles through the cache.
    every_tile = (
        "--matrix 16,0,0.5,0,16,0.5 --inverse --size 2048x2048 --filter nearest"
    )
    peak = peak_megabytes(
        texwarp, "warp", "big.tif", "-o", "a.npy", *every_tile.split()
    )
    print(f"{peak:.0f} MiB")
    assert peak < 512e6 / 2**20
    assert_array_equal(
        np.load(texwarp.folder / "a.npy"),
        np.tile(tiles[0][8::16, 8::16], (128, 128, 1)),
    )

    floor = "--quad 0,0,32768,0,17400,32768,15400,32768 --size 1920x1080 --verify"
    assert (
        peak_megabytes(texwarp, "warp", "big.tif", "-o", "b.npy", *floor.split())
        < 512e6 / 2**20
    )


def test_tiles_of_any_size_make_pages(texwarp, noise):
    tiles = [noise(48, 48, 4) for _ in range(3)]
    repeating_tiff(texwarp.folder / "a.tif", tiles, 601, 150)
    options = "--matrix 1,0,0,0,1,0 --cache 1M"
    assert_array_equal(
        texwarp.array("warp", "a.tif", *options.split()),
        np.tile(tiles[0], (13, 13, 1))[:601, :601],
    )

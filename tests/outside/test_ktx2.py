"""KTX2 files, against Khronos's pyktx, a second reading of the specification, and zlib.

.ci/install-pyktx builds pyktx. Without it the tests that use it are skipped, or fail if
$TEXWARP_REQUIRE_PEERS is set.
"""

import struct
import zlib

import numpy as np
import pytest
from numpy.testing import assert_array_equal

# Vulkan's numbers for 1 to 4 channels.
LINEAR_FORMATS = {
    "u1": [9, 16, 23, 37],
    "u2": [70, 77, 84, 91],
    "f2": [76, 83, 90, 97],
    "f4": [100, 103, 106, 109],
}
SRGB_FORMATS = [15, 22, 29, 43]
FORMAT_SUFFIXES = {"u1": "UNORM", "u2": "UNORM", "f2": "SFLOAT", "f4": "SFLOAT"}
# How 1 to 4 channels of ours should look.
SWIZZLES = ["rrr1", "rrrg", "rgb1", "rgba"]
TRANSFERS = {"data": 1, "srgb": 2}
SCHEME, SECTIONS, LEVEL_INDEX = 44, 48, 80
ZLIB = 3


def metadata(file):
    _, _, offset, length = struct.unpack_from("<4I", file, SECTIONS)
    pairs, rest = {}, file[offset : offset + length]
    while rest:
        (size,) = struct.unpack_from("<I", rest)
        key, value, _ = rest[4 : 4 + size].decode().split("\0")
        pairs[key] = value
        rest = rest[4 + size + -size % 4 :]
    return pairs


def as_rgba(texels, swizzle):
    planes = dict(zip("rgba", np.moveaxis(np.atleast_3d(texels), 2, 0), strict=False))
    return [planes.get(letter, "opaque") for letter in swizzle]


def write(texwarp, image):
    texwarp.run(
        "resize",
        texwarp.store(image),
        "-o",
        "a.ktx2",
        "--scale",
        1,
        "--filter",
        "nearest",
    )
    return texwarp.folder / "a.ktx2"


@pytest.mark.parametrize("color", TRANSFERS)
@pytest.mark.parametrize("channels", [1, 2, 3, 4])
@pytest.mark.parametrize("dtype", LINEAR_FORMATS)
def test_files_follow_the_specification(texwarp, noise, dtype, channels, color):
    source = texwarp.store(noise(10, 21, channels, dtype))
    for out in ["a.ktx2", "{level}.npy"]:
        texwarp.run("mips", source, "-o", out, "--color", color, "--alpha", "straight")
    file = (texwarp.folder / "a.ktx2").read_bytes()

    vk_format, type_size, *counts, descriptor = struct.unpack_from("<10I", file, 12)
    is_srgb_format = (dtype, color) == ("u1", "srgb")
    stored = 1 + (SRGB_FORMATS if is_srgb_format else LINEAR_FORMATS[dtype]).index(
        vk_format
    )
    assert type_size == np.dtype(dtype).itemsize
    assert counts == [21, 10, 0, 0, 1, 5, 0]
    assert file[descriptor + 14] == TRANSFERS[color]
    pairs = metadata(file)
    assert list(pairs) == sorted(pairs)

    end = len(file)
    for level in range(5):
        offset, length, inflated = struct.unpack_from(
            "<3Q", file, LEVEL_INDEX + 24 * level
        )
        alignment = np.lcm(stored * type_size, 4)
        assert (offset % alignment, inflated) == (0, length)
        assert 0 <= end - (offset + length) < alignment
        end = offset
        ours = np.load(texwarp.folder / f"{level}.npy")
        texels = np.frombuffer(file[offset:][:length], f"<{dtype}").reshape(
            *ours.shape[:2], stored
        )
        shown = as_rgba(texels, pairs.get("KTXswizzle", "rgba"))
        np.testing.assert_equal(shown, as_rgba(ours, SWIZZLES[channels - 1]))


@pytest.mark.parametrize("color", TRANSFERS)
@pytest.mark.parametrize("channels", [1, 2, 3, 4])
@pytest.mark.parametrize("dtype", FORMAT_SUFFIXES)
def test_pyktx_reads_pyramids(texwarp, noise, open_with_pyktx, dtype, channels, color):
    source = texwarp.store(noise(10, 21, channels, dtype))
    for out in ["a.ktx2", "{level}.npy"]:
        texwarp.run("mips", source, "-o", out, "--color", color, "--alpha", "straight")
    texture = open_with_pyktx(texwarp.folder / "a.ktx2")

    # sRGB grey with alpha is widened, lest a GPU decode alpha as sRGB.
    stored = 4 if (channels, color) == (2, "srgb") else channels
    bits = 8 * np.dtype(dtype).itemsize
    components = "".join(f"{letter}{bits}" for letter in "RGBA"[:stored])
    suffix = "SRGB" if (dtype, color) == ("u1", "srgb") else FORMAT_SUFFIXES[dtype]
    assert texture.vk_format.name == f"VK_FORMAT_{components}_{suffix}"
    assert texture.oetf == TRANSFERS[color]
    assert (texture.base_width, texture.base_height, texture.base_depth) == (21, 10, 1)
    assert (texture.num_dimensions, texture.num_faces, texture.num_levels) == (2, 1, 5)
    assert not texture.is_array
    pairs = texture.kv_data.copy()
    assert pairs["KTXorientation"] == b"rd\0"
    swizzle = pairs.get("KTXswizzle", b"rgba").decode().rstrip("\0")

    for level, size in enumerate([(10, 21), (5, 10), (2, 5), (1, 2), (1, 1)]):
        start = texture.image_offset(level, 0, 0)
        data = texture.data()[start : start + texture.image_size(level)]
        texels = np.frombuffer(data, dtype).reshape(*size, stored)
        ours = np.load(texwarp.folder / f"{level}.npy")
        np.testing.assert_equal(
            as_rgba(texels, swizzle), as_rgba(ours, SWIZZLES[channels - 1])
        )


@pytest.mark.parametrize("alpha", ["straight", "premultiplied"])
def test_pyktx_knows_the_kind_of_alpha(texwarp, noise, open_with_pyktx, alpha):
    source = texwarp.store(noise(10, 21, 4))
    texwarp.run("mips", source, "-o", "a.ktx2", "--alpha", alpha)
    texture = open_with_pyktx(texwarp.folder / "a.ktx2")
    # The misspelling is pyktx's.
    assert texture.premultipled_alpha == (alpha == "premultiplied")


def test_zlib_levels_are_read(texwarp, noise):
    image = noise(10, 21, 3)
    path = write(texwarp, image)
    file = bytearray(path.read_bytes()[: -image.size])
    deflated = zlib.compress(image.tobytes())
    struct.pack_into("<I", file, SCHEME, ZLIB)
    struct.pack_into("<Q", file, LEVEL_INDEX + 8, len(deflated))
    path.write_bytes(file + deflated)
    assert_array_equal(texwarp.decode(path), image)


@pytest.mark.parametrize(
    ("orientation", "axes"), [(b"ru", 0), (b"ld", 1), (b"lu", (0, 1))]
)
def test_orientation_is_undone(texwarp, noise, orientation, axes):
    image = noise(10, 21, 3, "u2")
    path = write(texwarp, image)
    path.write_bytes(path.read_bytes().replace(b"ion\0rd", b"ion\0" + orientation))
    assert_array_equal(texwarp.decode(path), np.flip(image, axes))

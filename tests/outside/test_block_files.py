"""ETC, EAC, ASTC and PVRTC from other programs' encoders, or at random, against other decoders."""

import astc_encoder
import etcpak
import numpy as np
import pytest
import texture2ddecoder
from block_files import Blocks, astc, ktx1, ktx2, legacy_pvr, pvr
from numpy.testing import assert_allclose, assert_array_equal

# The numbers of OpenGL, Vulkan and PVR; a block's bytes; and the channels.
ETC = {
    "rgb": (0x9274, 147, 22, 8, 3),
    "punch-through": (0x9276, 149, 24, 8, 4),
    "rgba": (0x9278, 151, 23, 16, 4),
    "r11": (0x9270, 153, 25, 8, 1),
    "signed r11": (0x9271, 154, 25, 8, 1),
    "rg11": (0x9272, 155, 26, 16, 2),
    "signed rg11": (0x9273, 156, 26, 16, 2),
}
ASTC_SIZES = [(4, 4), (5, 4), (5, 5), (6, 5), (6, 6), (8, 5), (8, 6), (8, 8)]
ASTC_SIZES += [(10, 5), (10, 6), (10, 8), (10, 10), (12, 10), (12, 12)]


def stored(texwarp, file):
    # It has no extension, so its content alone says what it is.
    (texwarp.folder / "in").write_bytes(file)
    return "in"


def every_level(texwarp, file, texture):
    points = texwarp.store(np.float32(texture.centres()))
    options = "--filter nearest-mipmap-nearest --mag-filter nearest --alpha separate --color data"
    return texwarp.array(
        "sample", stored(texwarp, file), "--points", points, *options.split()
    )


@pytest.mark.parametrize("name", ETC)
def test_random_etc_blocks_are_mesas(texwarp, opengl, name):
    number, vulkan, powervr, length, channels = ETC[name]
    rng, size, is_signed = np.random.default_rng(1), (250, 131), "signed" in name
    counts = [-(-(size[0] >> n) // 4) * -(-(size[1] >> n) // 4) for n in range(8)]
    levels = [rng.bytes(length * count) for count in counts]
    texture = Blocks(number, size, levels)
    theirs = texture.by_mesa(opengl)[:, :channels]
    for file in [
        ktx2(vulkan, size, levels),
        ktx1(number, size, levels),
        ktx1(number, size, levels, order=">"),
        pvr(powervr, size, levels, channel_type=is_signed),
    ]:
        # Mesa widens signed codes to 16 bits first.
        limit = 2**-15 if is_signed else 1e-6
        assert_allclose(every_level(texwarp, file, texture), theirs, atol=limit)
        # That read them in the kernels if it could. This expands them.
        first = texwarp.decode("in").reshape(-1, channels)
        white = 1 if is_signed else np.iinfo(first.dtype).max
        assert_allclose(first / white, theirs[: len(first)], atol=limit)


def test_etc1_from_etcpak(texwarp, photo):
    data = etcpak.compress_etc1_rgb(np.dstack([photo, photo[..., 0]]).tobytes(), 96, 80)
    theirs = np.frombuffer(texture2ddecoder.decode_etc1(data, 96, 80), "u1").reshape(
        80, 96, 4
    )
    for file in [
        ktx1(0x8D64, (96, 80), [data]),
        pvr(6, (96, 80), [data]),
        legacy_pvr(0x36, (96, 80), [data]),
    ]:
        assert_array_equal(texwarp.decode(stored(texwarp, file)), theirs[..., 2::-1])


def by_astcenc(pixels, block, profile):
    """The blocks, and Arm's decoding of them."""
    context = astc_encoder.ASTCContext(astc_encoder.ASTCConfig(profile, *block))
    swizzle, size = astc_encoder.ASTCSwizzle.from_str("RGBA"), pixels.shape[1::-1]
    kind = (
        astc_encoder.ASTCType.U8 if pixels.dtype == "u1" else astc_encoder.ASTCType.F32
    )
    data = context.compress(
        astc_encoder.ASTCImage(kind, *size, data=pixels.tobytes()), swizzle
    )
    decoded = context.decompress(
        data, astc_encoder.ASTCImage(kind, *size), swizzle
    ).data
    return data, np.frombuffer(decoded, pixels.dtype).reshape(pixels.shape)


@pytest.mark.parametrize("is_srgb", [False, True])
@pytest.mark.parametrize(("number", "block"), list(enumerate(ASTC_SIZES)))
def test_astc_from_astcenc(texwarp, photo, number, block, is_srgb):
    pixels, size = np.dstack([photo, photo[::-1, :, 0]])[:77, :93], (93, 77)
    pixels[:24, :24] = [10, 200, 90, 255]
    profile = (
        astc_encoder.ASTCProfile.LDR_SRGB if is_srgb else astc_encoder.ASTCProfile.LDR
    )
    data, theirs = by_astcenc(pixels, block, profile)
    for file in [
        astc(block, size, data),
        ktx1(0x93B0 + 32 * is_srgb + number, size, [data]),
        ktx2(157 + 2 * number + is_srgb, size, [data]),
        pvr(27 + number, size, [data]),
    ]:
        assert_allclose(np.int16(texwarp.decode(stored(texwarp, file))), theirs, atol=1)


@pytest.mark.parametrize("block", [(4, 4), (8, 5), (12, 12)])
def test_random_astc_blocks_are_read_just_where_mesa_reads_them(texwarp, opengl, block):
    count, number = 400, 0x93B0 + ASTC_SIZES.index(block)
    blocks = np.frombuffer(np.random.default_rng(1).bytes(16 * count), "V16")
    theirs = Blocks(number, (block[0], block[1] * count), [blocks.tobytes()]).by_mesa(
        opengl
    )
    theirs = np.rint(255 * theirs).reshape(count, -1, 4)
    # Mesa shows magenta for an illegal block, and for a partition that is HDR.
    is_read = ~(theirs == [255, 0, 255, 255]).all(2).any(1)
    for folder in ["in", "out"]:
        (texwarp.folder / folder).mkdir()
    for n, data in enumerate(blocks):
        (texwarp.folder / f"in/{n}.astc").write_bytes(
            astc(block, block, data.tobytes())
        )
    flags = "-o out/ --format npy --scale 1 --filter nearest --alpha separate"
    said = texwarp.run("resize", "in/", *flags.split(), status=1)
    assert "not legal" in said and "gave up" not in said and is_read.any()
    for n in range(count):
        path = texwarp.folder / f"out/{n}.npy"
        if path.exists():
            assert_allclose(np.load(path).reshape(-1, 4), theirs[n], atol=1)
        elif is_read[n]:
            # The HDR partition has no texel.
            assert f"/{n}.astc: HDR ASTC" in said


@pytest.mark.parametrize("size", [(32, 32), (64, 16), (8, 32)])
@pytest.mark.parametrize("bits", [2, 4])
def test_pvrtc_has_every_level_in_every_container(texwarp, bits, size):
    rng, is_four = np.random.default_rng(1), bits == 4
    texture = Blocks(0, size, [b""] * max(size).bit_length())
    theirs = []
    for level in range(len(texture.levels)):
        width, height = texture.level_size(level)
        padded = max(width, 32 // bits), max(height, 8)
        data = texture.levels[level] = rng.bytes(padded[0] * padded[1] * bits // 8)
        decoded = texture2ddecoder.decode_pvrtc(data, *padded, not is_four)
        texels = np.frombuffer(decoded, "u1").reshape(*padded[::-1], 4)
        theirs.append(texels[:height, :width, [2, 1, 0, 3]].reshape(-1, 4))
    levels, theirs = texture.levels, np.concatenate(theirs) / 255
    for file, channels in [
        (ktx2(1000054000 + is_four, size, levels), 4),
        (ktx1(0x8C03 - is_four, size, levels), 4),
        (ktx1(0x8C01 - is_four, size, levels), 3),
        (pvr(1 + 2 * is_four, size, levels), 4),
        (pvr(2 * is_four, size, levels), 3),
        (legacy_pvr(0x8018 + is_four, size, levels), 4),
    ]:
        assert_allclose(
            every_level(texwarp, file, texture), theirs[:, :channels], atol=1e-6
        )


@pytest.mark.parametrize("order", "<>")
def test_the_rows_of_a_ktx1_cube_lose_their_padding(texwarp, noise, order):
    faces = noise(30, 5, 3, "u2")
    rows = np.pad(faces.reshape(30, -1), [(0, 0), (0, 1)]).astype(f"{order}u2")
    file = ktx1(0x8054, (5, 5), [rows.tobytes()], None, (0x1403, 2, 0x1907), order, 6)
    assert_array_equal(texwarp.decode(stored(texwarp, file)), faces)


def test_what_is_not_read_is_refused_by_name(texwarp, photo):
    light = np.float32(np.dstack([photo, photo[..., 0]])) / 20
    hdr, _ = by_astcenc(light, (4, 4), astc_encoder.ASTCProfile.HDR)
    size, some = (96, 80), [bytes(7680)]
    for file, name in [
        (astc((4, 4), size, hdr), "HDR ASTC is not supported"),
        (ktx1(0x93B0, size, [hdr]), "HDR ASTC is not supported"),
        (ktx2(1000066000, size, [hdr]), "HDR ASTC is not supported"),
        (pvr(27, size, [hdr], channel_type=12), "HDR ASTC is not supported"),
        (astc((4, 4), size, hdr, depth=4), "3D blocks is not supported"),
        (pvr(51, size, some), "Basis Universal (ETC1S) is not supported"),
        (pvr(5, size, some), "PVRTC2 is not supported"),
        (ktx2(1000054003, size, some), "PVRTC2 is not supported"),
        (pvr(3, size, some), "a power of two"),
        (ktx1(0x8C92, size, some), "0x8c92 is not supported"),
        (ktx1(0x9274, size, some), "the 3840 bytes"),
    ]:
        words = ["resize", stored(texwarp, file), "-o", "out.png", "--scale", 1]
        assert name in texwarp.run(*words, status=1)

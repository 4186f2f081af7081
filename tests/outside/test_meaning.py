"""What a file's numbers mean survives a job, and so does what a user meant."""

import struct

import numpy as np
import OpenEXR
import pytest
import rasterio
from containers import (
    INDICES,
    PIXELS,
    X,
    Y,
    exr,
    indexed,
    npy,
    pfm,
    saved,
    tga,
    tiff,
)
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageOps
from rasterio.rpc import RPC
from rasterio.transform import Affine, RPCTransformer
from test_files import psnr

COPY = ["--scale", 1, "--filter", "nearest"]
PLACE = {"crs": "EPSG:32633", "transform": Affine(30, 0, 5e5, 0, -30, 4e6)}


def geotiff(texwarp, bands, **options):
    count, height, width = bands.shape
    path, options = texwarp.folder / "in.tif", PLACE | options
    file = rasterio.open(
        path, "w", "GTiff", width, height, count, dtype=bands.dtype, **options
    )
    file.write(bands)
    return file


@pytest.mark.parametrize(("bits", "dtype"), [(12, "u2"), (10, "u2"), (4, "u1")])
@pytest.mark.parametrize("flags", [[], ["--color", "data"]])
def test_measurements_of_few_bits_are_not_stretched(texwarp, bits, dtype, flags):
    nodata, value = 2**bits - 1, 2**bits // 4 - 1
    heights = np.where(X < 8, nodata, value).astype(dtype)
    geotiff(texwarp, heights[None], nbits=bits, nodata=nodata).close()
    texwarp.run("resize", "in.tif", "-o", "out.tif", "--scale", 0.5, *flags)
    with rasterio.open(texwarp.folder / "out.tif") as out:
        assert out.nodata == nodata
        assert_array_equal(out.read(1), heights[::2, ::2])


def test_a_picture_of_few_bits_is_stretched_unless_it_is_data(texwarp):
    for file in [
        tiff(pixels=np.full((4, 4), 1000, "u2"), bitspersample=12),
        b"P5 4 4 4095\n" + 16 * struct.pack(">H", 1000),
    ]:
        (texwarp.folder / "in").write_bytes(file)
        words = ["resize", "in", "--scale", 0.5]
        assert_array_equal(texwarp.array(*words), 16004)
        assert_array_equal(texwarp.array(*words, "--color", "data"), 1000)


@pytest.mark.parametrize(
    "words",
    [
        ["resize", "--scale", 0.5],
        ["resize", "--pad", "30x30", "--filter", "nearest"],
        ["warp", "--rotate", 20],
        ["blur", "--radius", 2],
        ["mips"],
    ],
)
@pytest.mark.parametrize(("bands", "dtype"), [(3, "u1"), (1, "f4"), (6, "i2")])
def test_a_mask_marks_missing_data_and_is_written(texwarp, words, bands, dtype):
    is_valid = X + Y > 11
    pixels = np.stack(bands * [200 * is_valid]).astype(dtype)
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=True), geotiff(texwarp, pixels) as file:
        file.write_mask(is_valid)
    said = texwarp.run(*words, "in.tif", "-o", "out.tif", "--verify")
    assert "pages" not in said and "mask" not in said
    level = {"overview_level": 0} if words == ["mips"] else {}
    with rasterio.open(texwarp.folder / "out.tif", **level) as out:
        result = out.read(masked=True)
    assert 0.1 < result.mask.mean() < 0.7 and result.mask[0, 0, 0]
    assert_allclose(result.compressed(), 200, rtol=1e-6)


def test_a_mask_that_is_lost_is_named(texwarp):
    pixels = np.moveaxis(PIXELS, 2, 0)
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=True), geotiff(texwarp, pixels) as file:
        file.write_mask(X > 5)
    assert "mask" in texwarp.run("resize", "in.tif", "-o", "out.png", *COPY)
    assert "mask" in texwarp.run("sat", "in.tif", "-o", "out.npy")


def test_scales_and_names_stay_and_statistics_go(texwarp):
    with geotiff(texwarp, np.stack([X, Y]).astype("i2")) as file:
        file.scales, file.offsets, file.units = (0.5, 2), (10, -1), ("m", "°C")
        file.descriptions = ("height", "a < b")
        file.update_tags(1, STATISTICS_MAXIMUM=23)
    for words in [["resize", "--scale", 0.5], ["warp", "--rotate", 5], ["mips"]]:
        texwarp.run(*words, "in.tif", "-o", "out.tif")
        with rasterio.open(texwarp.folder / "out.tif") as out:
            assert (out.scales, out.offsets) == ((0.5, 2), (10, -1))
            assert (out.units, out.descriptions) == (("m", "°C"), ("height", "a < b"))
            assert out.tags(1) == {}


def test_an_rpc_follows_the_pixels(texwarp):
    terms = np.eye(20)
    rpc = RPC(
        *(0, 100, 50, 1),
        *(list(terms[0]), list(0.1 * terms[1] - terms[2]), 8, 9),
        *(10, 1),
        *(list(terms[0]), list(terms[1] + 0.2 * terms[2]), 12, 13),
    )
    geotiff(texwarp, INDICES[None], crs=None, transform=None, rpcs=rpc).close()
    words = ["--crop", "4,2,24,14", "--size", "5x6"]
    texwarp.run("resize", "in.tif", "-o", "out.tif", *words)
    with rasterio.open(texwarp.folder / "out.tif") as out:
        rows, columns = zip(
            *(
                RPCTransformer(own).rowcol(10.3, 50.2, op=float)
                for own in (rpc, out.rpcs)
            )
        )
    assert_allclose([rows[1], columns[1]], [(rows[0] - 2) / 2, (columns[0] - 4) / 4])


def test_a_file_beside_a_tiff_is_named(texwarp):
    (texwarp.folder / "in.tif").write_bytes(tiff())
    (texwarp.folder / "in.tfw").write_text("30\n0\n0\n-30\n500000\n4000000\n")
    assert ".tfw" in texwarp.run("resize", "in.tif", "-o", "out.tif", *COPY)


def test_a_pixels_aspect_follows_a_resize(texwarp):
    (texwarp.folder / "in.exr").write_bytes(exr(pixelAspectRatio=2.0))
    for size, aspect in [("12x8", 2), ("48x16", 1), ("24x8", 1), ("12x16", 4)]:
        texwarp.run("resize", "in.exr", "-o", "out.exr", "--size", size)
        header = OpenEXR.File(str(texwarp.folder / "out.exr")).header()
        assert header["pixelAspectRatio"] == aspect


def test_the_public_samples_mean_what_their_makers_say(texwarp, sample):
    def picture(name):
        texwarp.run("resize", sample(f"shared/files/{name}"), "-o", "a.png", *COPY)
        return np.asarray(Image.open(texwarp.folder / "a.png"))

    means = picture("jxl/alpha_premultiplied.jxl").mean((0, 1))
    assert_allclose(means[:3], [190, 128, 128], atol=1.5)
    assert picture("jxl/cmyk_layers.jxl").shape == (512, 512, 4)
    for name in ["fox.profile0.8bpc.yuv420.monochrome.avif", "kimono.rotate90.avif"]:
        theirs = Image.open(sample(f"shared/files/avif/{name}"))
        theirs = ImageOps.exif_transpose(theirs).convert("RGB")
        assert psnr(picture(f"avif/{name}"), theirs) > 40


def test_a_tga_has_the_alpha_that_it_declares(texwarp):
    for alpha_bits, flags, channels in [
        (0, [], 3),
        (8, [], 4),
        (0, ["--alpha", "straight"], 4),
    ]:
        (texwarp.folder / "in.tga").write_bytes(tga(X + 1, alpha_bits)[:-26])
        texwarp.run("resize", "in.tga", "-o", "out.tga", *COPY, *flags)
        expected = np.dstack([PIXELS, X + 1])[..., :channels]
        assert_array_equal(Image.open(texwarp.folder / "out.tga"), expected)
        ours = texwarp.array("resize", "out.tga", *COPY)
        assert_array_equal(ours, expected)


def test_a_folder_is_read_by_content(texwarp):
    names = ["PNG", "JPEG", "WEBP", "TIFF", "AVIF", "GIF", "BMP", "TGA", "PPM", "DDS"]
    files = [*map(saved, names), exr(), npy(PIXELS), pfm(PIXELS / 255, -1)]
    (texwarp.folder / "in").mkdir()
    endings = ["", ".png", ".jpg", ".dds", ".npy", ".dat"]
    for number, file in enumerate(files):
        for index, ending in enumerate(endings):
            (texwarp.folder / f"in/{number}-{index}{ending}").write_bytes(file)
    texwarp.run("resize", "in", "-o", "out", "--scale", 1, "--format", "tif")
    for number in range(len(files)):
        made = [path.read_bytes() for path in texwarp.folder.glob(f"out/{number}-*")]
        assert len(made) == len(endings) and len(set(made)) == 1
    texwarp.run("resize", "in/1-0", "-o", "alone/", "--scale", 1)


@pytest.mark.parametrize("source", ["PNG", "TIFF", "GIF", "BMP"])
@pytest.mark.parametrize("extension", ["png", "tif", "gif", "bmp"])
def test_indices_go_from_any_palette_to_any(texwarp, source, extension):
    options = {"optimize": False} if source == "GIF" else {}
    (texwarp.folder / "in").write_bytes(saved(source, indexed(), **options))
    words = ["resize", "in", "--filter", "nearest", "--pad", "24x18"]
    texwarp.run(*words, "-o", f"out.{extension}", "--border-value", 255)
    ours = Image.open(texwarp.folder / f"out.{extension}")
    assert_array_equal(ours, np.pad(INDICES, [(1, 1), (0, 0)], constant_values=255))
    assert ours.getpalette() == indexed().getpalette()
    assert "indices become colours" in texwarp.run(*words, "-o", "out.jpg")


def exif_with_thumbnail(thumbnail):
    """Its three directories are the main one, EXIF's own and the thumbnail's."""

    def directory(fields, following=0):
        entries = [struct.pack("<2H2I", tag, 4, 1, value) for tag, value in fields]
        return (
            struct.pack("<H", len(fields))
            + b"".join(entries)
            + struct.pack("<I", following)
        )

    return b"".join(
        [
            b"Exif\0\0II*\0\x08\0\0\0",
            directory([(256, 24), (257, 16), (0x8769, 50)], following=80),
            directory([(0xA002, 24), (0xA003, 16)]),
            directory([(513, 110), (514, len(thumbnail))]),
            thumbnail,
        ]
    )


@pytest.mark.parametrize("extension", ["jpg", "png", "webp", "tif"])
def test_kept_metadata_is_true_of_the_output(texwarp, extension):
    thumbnail = saved("JPEG", PIXELS[::2, ::2])
    xmp = b'<d exif:PixelXDimension="24"><xmp:Thumbnails>old</xmp:Thumbnails></d>'
    source = saved("JPEG", exif=exif_with_thumbnail(thumbnail), xmp=xmp)
    (texwarp.folder / "in").write_bytes(source)
    out, words = texwarp.folder / f"a.{extension}", ["--crop", "0,0,10,6", "--scale", 1]
    texwarp.run("resize", "in", "-o", out, *words, "--metadata", "keep")
    ours = Image.open(out)
    exif = ours.getexif()
    assert (exif[256], exif[257]) == (10, 6)
    assert dict(exif.get_ifd(0x8769)) == {0xA002: 10, 0xA003: 6}
    assert thumbnail[-40:] not in out.read_bytes()
    assert ours.info["xmp"] == b'<d exif:PixelXDimension="10"></d>'


@pytest.mark.parametrize("scale", [-1.0, 1.0])
@pytest.mark.parametrize("channels", [1, 3])
def test_pfm_runs_upwards_in_either_byte_order(texwarp, noise, scale, channels):
    disparities = noise(5, 7, channels, "f4") * 300 - 20
    disparities[0, 0] = np.inf
    (texwarp.folder / "in.pfm").write_bytes(pfm(disparities, scale))
    assert_array_equal(texwarp.array("resize", "in.pfm", *COPY), disparities)
    texwarp.run("resize", "in.pfm", "-o", "out.pfm", *COPY)
    assert (texwarp.folder / "out.pfm").read_bytes() == pfm(disparities, -1.0)
    if channels == 1:
        assert_array_equal(Image.open(texwarp.folder / "out.pfm"), disparities)


@pytest.mark.parametrize(
    ("dtype", "value"),
    [("u1", 255), ("u1", 1), ("u2", 300), ("i2", -7), ("i4", 2**31 - 1), ("f4", -9.5)],
)
def test_a_border_value_is_a_stored_number(texwarp, dtype, value):
    words = ["warp", texwarp.store(np.zeros((4, 4), dtype)), "--matrix", "1,0,2,0,1,0"]
    ours = texwarp.array(*words, "--filter", "nearest", "--border-value", value)
    assert_array_equal(ours, np.array(4 * [[value, value, 0, 0]], dtype), strict=True)


def test_a_word_in_braces_is_a_marker_or_a_mistake(texwarp):
    source = texwarp.store(PIXELS)
    for pattern in ["{nmae}.png", "{Stem}/a.png", "{stem}-{level}.png"]:
        said = texwarp.run("resize", source, "-o", pattern, *COPY, status=2)
        assert "{stem}, {ext}" in said
    assert list(texwarp.folder.iterdir()) == [source]
    (texwarp.folder / "{ours}").mkdir()
    texwarp.run("resize", source, "-o", "{ours}/{stem}.png", *COPY)


@pytest.mark.parametrize("extension", ["npy", "tif", "exr", "pfm"])
def test_compare_writes_signed_errors(texwarp, extension):
    for name, pixels in [("a.png", PIXELS), ("b.png", PIXELS[::-1])]:
        Image.fromarray(pixels).save(texwarp.folder / name)
    words = ["compare", "a.png", "b.png"]
    texwarp.run(*words, "--errors", f"e.{extension}")
    errors = texwarp.array("resize", f"e.{extension}", *COPY)
    assert_allclose(errors, PIXELS.astype(int) - PIXELS[::-1], atol=1e-4)
    assert "--errors" in texwarp.run(*words, "-o", f"picture.{extension}")
    assert "signed" in texwarp.run(*words, "--errors", "e.png", status=2)

"""TIFF and GeoTIFF, against tifffile, Pillow and GDAL."""

import numpy as np
import pytest
import rasterio
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from rasterio.transform import Affine

COPY = ["--scale", 1, "--filter", "nearest"]
LAYOUTS = [
    {},
    {"compression": "zlib", "predictor": True, "rowsperstrip": 7},
    {"compression": "lzw", "byteorder": ">"},
    {"compression": "zstd", "tile": (32, 32), "bigtiff": True},
    {"compression": "packbits", "tile": (32, 32), "planarconfig": "separate"},
]


@pytest.mark.parametrize("channels", [1, 2, 3, 4, 7])
@pytest.mark.parametrize("dtype", ["u1", "u2", "i2", "i4", "f2", "f4", "f8"])
def test_bands_come_back_as_they_went(texwarp, dtype, channels):
    bands = np.random.default_rng(1).uniform(0, 250, (40, 41, channels)).astype(dtype)
    for layout in LAYOUTS:
        is_planar = "planarconfig" in layout
        options = {
            **layout,
            "planarconfig": None
            if channels == 1
            else layout.get("planarconfig", "contig"),
        }
        stored = (np.moveaxis(bands, 2, 0) if is_planar else bands).squeeze()
        tifffile.imwrite(
            texwarp.folder / "in.tif", stored, photometric="minisblack", **options
        )
        texwarp.run("resize", "in.tif", "-o", "out.tif", *COPY)
        assert_array_equal(
            tifffile.imread(texwarp.folder / "out.tif"),
            bands.squeeze(),
            str(layout),
            strict=True,
        )


@pytest.mark.parametrize(
    ("mode", "compression"),
    [
        ("1", "group3"),
        ("1", "group4"),
        ("1", "tiff_ccitt"),
        ("P", "tiff_lzw"),
        ("LA", "raw"),
        ("RGB", "jpeg"),
        ("YCbCr", "jpeg"),
        ("L", "jpeg"),
    ],
)
def test_what_libtiff_writes_is_read(texwarp, sample, mode, compression):
    Image.open(sample("data/tiles.png")).convert(mode).save(
        texwarp.folder / "in.tif", compression=compression
    )
    theirs = Image.open(texwarp.folder / "in.tif")
    theirs = theirs.convert({"1": "L", "P": "RGB", "YCbCr": "RGB"}.get(mode, mode))
    error = np.abs(texwarp.decode("in.tif").astype(int) - np.asarray(theirs))
    assert error.mean() <= (1 if compression == "jpeg" else 0)


def test_extra_samples_are_read_and_written(texwarp):
    pixels = np.full((4, 4, 4), 128, "u1")
    for kind, as_png in [
        ("assocalpha", [255, 255, 255, 128]),
        ("unassalpha", [128] * 4),
        ("unspecified", [128] * 3),
    ]:
        tifffile.imwrite(
            texwarp.folder / "in.tif", pixels, photometric="rgb", extrasamples=[kind]
        )
        texwarp.run("resize", "in.tif", "-o", "out.tif", "--scale", 0.5)
        with tifffile.TiffFile(texwarp.folder / "out.tif") as out:
            assert [sample.name.lower() for sample in out.pages[0].extrasamples] == [
                kind
            ]
            assert_array_equal(out.asarray(), pixels[:2, :2])
        said = texwarp.run("resize", "in.tif", "-o", "out.png", "--scale", 0.5)
        assert list(Image.open(texwarp.folder / "out.png").getpixel((0, 0))) == as_png
        assert ("band" in said) == (kind == "unspecified")


def test_a_fax_stays_small(texwarp):
    page = np.ones((1000, 800), bool)
    page[100:900:20, 50:750] = (
        np.random.default_rng(1).random((40, 70)).repeat(10, 1) < 0.5
    )
    Image.fromarray(page).save(texwarp.folder / "in.tif", compression="group4")
    texwarp.run("resize", "in.tif", "-o", "out.tif", *COPY)
    assert_array_equal(Image.open(texwarp.folder / "out.tif"), page)
    sizes = [(texwarp.folder / name).stat().st_size for name in ["in.tif", "out.tif"]]
    assert sizes[1] < 1.2 * sizes[0]


def write_terrain(path, dtype, transform, **tags):
    heights = np.full((40, 60), 1200, dtype)
    heights[:20, :20] = -9999
    with rasterio.open(
        path, "w", "GTiff", 60, 40, 1, "EPSG:32633", transform, dtype, -9999
    ) as file:
        file.write(heights, 1)
        file.update_tags(**tags)


@pytest.mark.parametrize("dtype", ["int16", "float32", "float64"])
@pytest.mark.parametrize("point", ["Area", "Point"])
@pytest.mark.parametrize("turn", [0, 20])
def test_a_resize_keeps_a_position_and_nodata(texwarp, dtype, point, turn):
    transform = Affine(30, 0, 5e5, 0, -30, 4e6) * Affine.rotation(turn)
    write_terrain(texwarp.folder / "in.tif", dtype, transform, AREA_OR_POINT=point)
    for flags, change in [
        (["--scale", 0.5], Affine.scale(2)),
        (
            ["--crop", "10,0,50,40", "--pad", "20x10"],
            Affine.translation(-10, 0) * Affine.scale(4),
        ),
    ]:
        texwarp.run("resize", "in.tif", "-o", "out.tif", "--verify", *flags)
        with rasterio.open(texwarp.folder / "out.tif") as out:
            assert (out.crs, out.nodata, out.dtypes) == ("EPSG:32633", -9999, (dtype,))
            assert_allclose(out.transform, transform * change, atol=1e-6)
            assert set(np.unique(out.read(1).round(2))) == {-9999, 1200}


def test_nodata_may_be_the_least_double(texwarp):
    heights = np.full((8, 8), 5.0)
    heights[:4] = least = float(np.finfo("f8").min)
    tifffile.imwrite(
        texwarp.folder / "in.tif", heights, extratags=[(42113, "s", 0, str(least))]
    )
    assert_allclose(
        texwarp.array("resize", "in.tif", "--scale", 0.5), heights[::2, ::2], 1e-6
    )
    texwarp.run("mips", "in.tif", "-o", "out.tif")
    with rasterio.open(texwarp.folder / "out.tif") as out:
        assert_array_equal(out.read(1, masked=True).mask, heights == least)


def test_what_loses_a_position_says_so(texwarp):
    write_terrain(texwarp.folder / "in.tif", "int16", Affine(30, 0, 5e5, 0, -30, 4e6))
    assert "position on the Earth" in texwarp.run(
        "warp", "in.tif", "-o", "out.tif", "--rotate", 5
    )
    with tifffile.TiffFile(texwarp.folder / "out.tif") as out:
        assert not out.is_geotiff and set(np.unique(out.asarray())) == {-9999, 1200}
    assert "position on the Earth" in texwarp.run(
        "resize", "in.tif", "-o", "out.npy", "--scale", 0.5
    )
    assert "write them to tif" in texwarp.run(
        "resize", "in.tif", "-o", "out.png", "--scale", 0.5, status=1
    )


@pytest.mark.parametrize(
    "shape", [(1403, 701, 4, "u1"), (1024, 512, 3, "u2"), (1999, 333, 1, "f4")]
)
def test_a_streamed_pyramid_has_the_same_levels(texwarp, noise, shape):
    tifffile.imwrite(texwarp.folder / "in.tif", noise(*shape), compression="zlib")
    texwarp.run("mips", "in.tif", "-o", "{level}.npy")
    texwarp.run("mips", "in.tif", "-o", "out.tif", "--memory", "3M")
    with tifffile.TiffFile(texwarp.folder / "out.tif") as out:
        assert len(out.pages) == 11
        for level, page in enumerate(out.pages):
            assert_array_equal(page.asarray(), np.load(texwarp.folder / f"{level}.npy"))


@pytest.mark.parametrize("dtype", ["u2", "i2"])
def test_mips_keeps_every_band(texwarp, dtype):
    bands = np.random.default_rng(1).integers(0, 9000, (270, 300, 6)).astype(dtype)
    options = {"photometric": "minisblack", "planarconfig": "contig", "software": False}
    tifffile.imwrite(texwarp.folder / "in.tif", bands, metadata=None, **options)
    assert "note" not in texwarp.run("mips", "in.tif", "-o", "{level}.tif")
    assert "note" not in texwarp.run("mips", "in.tif", "-o", "tiled.tif")
    last_band = texwarp.store(bands[..., 5])
    texwarp.run("mips", last_band, "-o", "{level}.npy", "--color", "data")
    with tifffile.TiffFile(texwarp.folder / "tiled.tif") as tiled:
        assert len(tiled.pages) == 9 and tiled.pages[0].is_tiled
        assert_array_equal(tiled.pages[0].asarray(), bands, strict=True)
        for number, page in enumerate(tiled.pages):
            level = tifffile.imread(texwarp.folder / f"{number}.tif")
            assert_array_equal(page.asarray(), level, strict=True)
            alone = np.load(texwarp.folder / f"{number}.npy")
            assert_array_equal(level[..., 5], alone, strict=True)

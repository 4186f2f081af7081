"""Each part of a file is applied, carried or named, as the table in docs/files.md says."""

import io
import re
import struct
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import OpenEXR
import pytest
import tifffile
from block_files import plain_ktx1, plain_pvr
from conftest import ROOT
from containers import (
    INDICES,
    PALETTE,
    PIXELS,
    X,
    animated,
    avif,
    bmp,
    box,
    dds,
    exr,
    hdr,
    indexed,
    jpeg,
    jxl,
    ktx2,
    npy,
    patched,
    pfm,
    photoshop,
    png,
    raw_profile,
    saved,
    tga,
    tiff,
    webp,
)
from numpy.testing import assert_allclose, assert_equal
from PIL import Image, ImageCms, IptcImagePlugin
from profiles import ADOBE, P3, in_srgb, rgb_profile, table

COPY = ["--scale", 1, "--filter", "nearest"]
PROFILE = rgb_profile(table(461), P3)
TURNED = np.rot90(PIXELS, -1)
ARTIST = 315
XMP = b'<x:xmpmeta xmlns:x="adobe:ns:meta/"><d tiff:Orientation="1"/></x:xmpmeta>'
TURNING_XMP = XMP.replace(b'"1"', b'"6"')
IPTC = b"\x1c\x02\x78\x00\x07caption"
GAMUT = (0.75, 0.25, 0.125, 0.875, 0.125, 0.0625, 0.3125, 0.375)
HALF_CLEAR = np.dstack([PIXELS, 0 * X + 128]).astype("u1")
PREMULTIPLIED = (HALF_CLEAR * [128 / 255, 128 / 255, 128 / 255, 1]).round().astype("u1")
MORE = "only the first is used"


@dataclass
class Applied:
    """As a PNG, the file has these pixels."""

    make: object
    pixels: object
    slack: float = 0

    def check(self, texwarp):
        flags = [*COPY, "--metadata", "strip"]
        said = texwarp.run("resize", "in", "-o", "out.png", *flags)
        assert said.count("note") == said.count("cannot hold f32")
        pixels = self.pixels() if callable(self.pixels) else self.pixels
        ours = np.asarray(Image.open(texwarp.folder / "out.png"))
        assert_allclose(ours.astype(int), pixels, atol=self.slack)


@dataclass
class Carried:
    """`read` finds the value in an output that has a place for it. One that has none says so."""

    make: object
    extension: str
    read: object
    value: object

    def check(self, texwarp):
        out = texwarp.folder / f"out.{self.extension}"
        keep = [] if self.extension in ("exr", "gif", "bmp") else ["--metadata", "keep"]
        said = texwarp.run("resize", "in", "-o", out, *COPY, *keep)
        assert said.count("note") == said.count("indices become colours")
        assert_equal(self.read(out), self.value)
        assert "note" in texwarp.run("resize", "in", "-o", "out.npy", *COPY)


@dataclass
class Named:
    make: object
    words: str

    def check(self, texwarp):
        assert self.words in texwarp.run("resize", "in", "-o", "out.tif", *COPY)


def exif(tag, value):
    block = Image.Exif()
    block[tag] = value
    return block.tobytes()


def info(key):
    def read(path):
        image = Image.open(path)
        image.load()
        return image.info[key]

    return read


def tag(number):
    def read(path):
        with tifffile.TiffFile(path) as file:
            return file.pages[0].tags[number].value

    return read


def attribute(name):
    return lambda path: OpenEXR.File(str(path)).header()[name]


def aspect(make, value=2):
    return Carried(make, "exr", attribute("pixelAspectRatio"), value)


def profile(make, expected=PROFILE):
    """JPEG XL keeps what a simple profile says, and not its bytes."""

    def shows_the_same(path):
        image, own = Image.fromarray(PIXELS), info("icc_profile")(path)
        return abs(in_srgb(image, own) - in_srgb(image, expected)).max() <= 2

    return Carried(make, "png", shows_the_same, True)


def resolution(make):
    return Carried(make, "jpg", info("dpi"), (300, 600))


def iptc(make):
    def read(path):
        return IptcImagePlugin.getiptcinfo(Image.open(path))

    return Carried(make, "jpg", read, {(2, 120): b"caption"})


def palette(name, extension):
    def read(path):
        return np.asarray(Image.open(path)), Image.open(path).getpalette()[:48]

    value = (INDICES, PALETTE.ravel()[:48].tolist())
    return Carried(lambda: saved(name, indexed()), extension, read, value)


def described(make):
    """`make` takes Pillow's options."""

    def artist(path):
        return Image.open(path).getexif()[ARTIST]

    return {
        "ICC profile": profile(lambda: make(icc_profile=PROFILE)),
        "EXIF": Carried(lambda: make(exif=exif(ARTIST, "us")), "jpg", artist, "us"),
    }


def by_pillow(name):
    return lambda **options: saved(name, **options)


def with_xmp(make):
    return Carried(make, "webp", info("xmp"), XMP)


def png_xmp(packet):
    return png(b"iTXt", b"XML:com.adobe.xmp\0\0\0\0\0" + packet)


def adobe_rgb_by_exif():
    block = Image.Exif()
    block[0x8769] = {0xA001: 0xFFFF, 0xA005: {1: "R03"}}
    return saved("JPEG", exif=block.tobytes())


def inks():
    return Image.fromarray(PIXELS).convert("CMYK")


def in_lab():
    spaces = [ImageCms.createProfile(space) for space in ("sRGB", "LAB")]
    transform = ImageCms.buildTransform(*spaces, "RGB", "LAB")
    return transform.apply(Image.fromarray(PIXELS))


def lab_in_srgb():
    lab = ImageCms.ImageCmsProfile(ImageCms.createProfile("LAB"))
    return in_srgb(in_lab(), lab.tobytes())


def masked_tiff():
    file = io.BytesIO()
    with tifffile.TiffWriter(file) as writer:
        writer.write(PIXELS, metadata=None, software=False)
        writer.write(X > 5, subfiletype=4, photometric="mask", metadata=None)
    return file.getvalue()


def tiff_with_subdirectory():
    file = io.BytesIO()
    with tifffile.TiffWriter(file) as writer:
        writer.write(PIXELS, subifds=1, metadata=None)
        writer.write(PIXELS, metadata=None)
    return file.getvalue()


def imagej(**options):
    stack = np.stack(3 * [INDICES])
    return tiff(pixels=stack, imagej=True, truncate=True, metadata=options)


def exr_of_two_parts():
    parts = [OpenEXR.Part({}, {"Y": X.astype("f4")}, name) for name in "ab"]
    with tempfile.TemporaryDirectory() as folder:
        OpenEXR.File(parts).write(f"{folder}/a.exr")
        return Path(folder, "a.exr").read_bytes()


def windowed(data, display):
    """Each window is its left, top, right and bottom."""
    left, top, right, bottom = data
    return exr(
        {"Y": np.ones((bottom - top, right - left), "f4")},
        **{
            name: (np.int32(window[:2]), np.int32(window[2:]) - 1)
            for name, window in [("dataWindow", data), ("displayWindow", display)]
        },
    )


def narrow_grey_avif():
    return saved("AVIF", (11 * X + 1).astype("u1"), range="limited")


def avif_with_nclx():
    return patched(saved("AVIF"), b"nclx", b"nclx" + struct.pack(">2H", 12, 13))


def chunk_of(name):
    def read(path):
        file = path.read_bytes()
        at = file.index(name)
        return file[at + 4 :][: int.from_bytes(file[at - 4 : at], "big")]

    return read


def chunk(name, data):
    return Carried(lambda: png(name, data), "png", chunk_of(name), data)


def named_chunk(name, words, data=bytes(12)):
    return Named(lambda: png(name, data), words)


def gif_with_profile():
    file = saved("GIF", indexed())
    pieces = [PROFILE[at : at + 255] for at in range(0, len(PROFILE), 255)]
    blocks = b"".join(bytes([len(piece)]) + piece for piece in pieces)
    at = 13 + 3 * (2 << (file[10] & 7))
    return file[:at] + b"!\xff\x0bICCRGBG1012" + blocks + b"\0" + file[at:]


GDAL_XML = '<GDALMetadata>\n  <Item name="SCALE" sample="0" role="scale">2</Item>\n</GDALMetadata>'
RPC = tuple(np.arange(1.0, 93.0))

# fmt: off
PARTS = {
    "PNG": {
        "`tRNS`": Applied(lambda: png(b"tRNS", PIXELS[0, 0].astype(">u2").tobytes()), np.dstack([PIXELS, 255 * (PIXELS != PIXELS[0, 0]).any(2)])),
        "orientation in EXIF": Applied(lambda: saved("PNG", exif=exif(274, 6)), TURNED),
        "in ImageMagick's text": Applied(lambda: raw_profile("exif", exif(274, 6)), TURNED),
        "in XMP": Applied(lambda: png_xmp(TURNING_XMP), TURNED),
        "in `orNT`": Applied(lambda: png(b"orNT", b"\6"), TURNED),
        **described(by_pillow("PNG")),
        "XMP": with_xmp(lambda: png_xmp(XMP)),
        "IPTC": iptc(lambda: raw_profile("iptc", photoshop(0x404, IPTC))),
        "text": Carried(lambda: png(b"tEXt", b"Title\0caf\xe9"), "png", lambda path: str(info("Title")(path).encode(), "utf-8"), "café"),
        "palette": palette("PNG", "png"),
        "`gAMA`": chunk(b"gAMA", struct.pack(">I", 55555)),
        "`cHRM`": chunk(b"cHRM", (np.roll(GAMUT, 2) * 1e5).astype(">u4").tobytes()),
        "`cICP`": chunk(b"cICP", bytes([12, 13, 0, 1])),
        "resolution": resolution(lambda: saved("PNG", dpi=(300, 600))),
        "pixel aspect": aspect(lambda: png(b"pHYs", struct.pack(">2IB", 1, 2, 0))),
        "frames": Named(lambda: animated("PNG"), MORE),
        "`sBIT`": named_chunk(b"sBIT", "significant bits", b"\5\6\5"),
        "`mDCV`": named_chunk(b"mDCV", "mastering display", bytes(24)),
        "`cLLI`": named_chunk(b"cLLI", "light level", bytes(8)),
        "`pCAL`": named_chunk(b"pCAL", "calibration"),
        "`sCAL`": named_chunk(b"sCAL", "physical scale"),
        "`oFFs`": named_chunk(b"oFFs", "position on its page"),
        "`sTER`": named_chunk(b"sTER", "stereo pair"),
        "gain map": named_chunk(b"gmAP", "gain map"),
        "unknown chunks": named_chunk(b"prVt", "chunk prVt"),
    },
    "JPEG": {
        "orientation in EXIF": Applied(lambda: saved("JPEG", exif=exif(274, 6)), TURNED, 4),
        "in XMP": Applied(lambda: saved("JPEG", xmp=TURNING_XMP), TURNED, 4),
        "CMYK": Applied(lambda: saved("JPEG", inks()), PIXELS, 4),
        **described(by_pillow("JPEG")),
        "Adobe RGB by EXIF": profile(adobe_rgb_by_exif, rgb_profile(table(563), ADOBE)),
        "XMP": with_xmp(lambda: saved("JPEG", xmp=XMP)),
        "IPTC": iptc(lambda: jpeg(0xED, b"Photoshop 3.0\0" + photoshop(0x404, IPTC))),
        "resolution": resolution(lambda: saved("JPEG", dpi=(300, 600))),
        "pixel aspect": aspect(lambda: patched(saved("JPEG"), 14, b"\0\1\0\2")),
        "further pictures": Named(lambda: animated("MPO"), MORE),
        "Ultra HDR": Named(lambda: saved("JPEG", xmp=b'<d hdrgm:Version="1.0"/>'), MORE),
        "motion photo": Named(lambda: saved("JPEG", xmp=b'<d GCamera:MotionPhoto="1"/>'), MORE),
        "ISO gain map": Named(lambda: jpeg(0xE2, b"urn:iso:std:iso:ts:21496:-1\0"), "gain map"),
        "thermal picture": Named(lambda: jpeg(0xE1, b"FLIR\0"), "thermal picture"),
        "stereo layout": Named(lambda: jpeg(0xE3, b"_JPSJPS_"), "stereo pair"),
        "JPEG XT": Named(lambda: jpeg(0xEB, b"JP\0\1"), "JPEG XT"),
        "clipping path": Named(lambda: jpeg(0xED, b"Photoshop 3.0\0" + photoshop(0xBB7, b"ab")), "clipping path"),
        "comment": Named(lambda: saved("JPEG", comment="hello"), "comment"),
        "unknown segments": Named(lambda: jpeg(0xE7, b"ours"), "segment APP7"),
    },
    "TIFF": {
        "orientation": Applied(lambda: tiff((274, "H", [6])), TURNED),
        "white as zero": Applied(lambda: tiff(pixels=INDICES, photometric="miniswhite"), 255 - INDICES),
        "CMYK": Applied(lambda: saved("TIFF", inks()), PIXELS),
        "L\\*a\\*b\\*": Applied(lambda: saved("TIFF", in_lab(), icc_profile=None), lab_in_srgb, 1),
        "associated alpha": Applied(lambda: tiff(pixels=PREMULTIPLIED, extrasamples=["assocalpha"]), HALF_CLEAR, 1),
        "ICC profile": profile(lambda: tiff(iccprofile=PROFILE)),
        "EXIF": Carried(lambda: tiff((ARTIST, "s", "us")), "tif", tag(ARTIST), "us"),
        "XMP": with_xmp(lambda: tiff((700, "B", XMP))),
        "IPTC": iptc(lambda: tiff((33723, "B", IPTC))),
        "palette": palette("TIFF", "tif"),
        "primaries": Carried(lambda: tiff((318, "2I", [5, 16, 3, 8]), (319, "2I", [3, 4, 1, 4, 1, 8, 7, 8, 1, 8, 1, 16])), "png", info("chromaticity"), tuple(np.roll(GAMUT, 2))),
        "resolution": resolution(lambda: tiff(resolution=(300, 600))),
        "pixel aspect": aspect(lambda: tiff(resolution=(1, 2), resolutionunit="NONE")),
        "mask": Carried(masked_tiff, "tif", lambda path: tifffile.imread(path, key=1), X > 5),
        "nodata": Carried(lambda: tiff((42113, "s", "7")), "tif", tag(42113), "7"),
        "position on the Earth": Carried(lambda: tiff((33550, "d", [3, 3, 0])), "tif", tag(33550), (3, 3, 0)),
        "RPC": Carried(lambda: tiff((50844, "d", RPC)), "tif", tag(50844), RPC),
        "GDAL's scales, units and names": Carried(lambda: tiff((42112, "s", GDAL_XML)), "tif", tag(42112), GDAL_XML),
        "pages": Named(lambda: animated("TIFF"), MORE),
        "subdirectories": Named(tiff_with_subdirectory, MORE),
        "ImageJ's stack": Named(imagej, MORE),
        "its calibration": Named(lambda: imagej(unit="um"), "calibration"),
        "response curve": Named(lambda: tiff((301, "H", list(range(256)))), "response curve"),
        "clipping path": Named(lambda: tiff((343, "B", b"ab")), "clipping path"),
        "layers": Named(lambda: tiff((37724, "B", b"ab")), "layers"),
        "position on a page": Named(lambda: tiff((286, "2I", [1, 2])), "position on its page"),
        "other inks": Named(lambda: saved("TIFF", inks(), tiffinfo={332: 2}), "inks"),
        "other YCbCr": Named(lambda: tiff((529, "2I", [2, 9, 6, 9, 1, 9]), photometric="ycbcr", subsampling=(1, 1)), "YCbCr"),
        "unknown tags": Named(lambda: tiff((60000, "H", [1])), "tag 60000"),
    },
    "EXR": {
        "premultiplied alpha": Applied(lambda: exr({"RGBA": np.full((2, 2, 4), 0.5, "f4")}), np.full((2, 2, 4), [65535, 65535, 65535, 32768]) >> 8),
        "data window": Applied(lambda: windowed((1, 0, 2, 1), (0, 0, 3, 1)), [[0, 65535, 0]]),
        "chromaticities": Carried(lambda: exr(chromaticities=GAMUT), "exr", attribute("chromaticities"), GAMUT),
        "pixel aspect": aspect(lambda: exr(pixelAspectRatio=2.0)),
        "parts": Named(exr_of_two_parts, MORE),
        "overscan": Named(lambda: windowed((0, 0, 4, 4), (0, 0, 2, 2)), "outside"),
        "the display window's origin": Named(lambda: windowed((1, 1, 3, 3), (1, 1, 3, 3)), "origin"),
        "`envmap`": Named(lambda: exr(envmap=OpenEXR.ENVMAP_LATLONG), "environment map"),
        "views": Named(lambda: exr(multiView=["left", "right"]), "views"),
        "`whiteLuminance`": Named(lambda: exr(whiteLuminance=100.0), "luminance"),
        "`xDensity`": Named(lambda: exr(xDensity=300.0), "resolution"),
        "camera": Named(lambda: exr(worldToCamera=np.eye(4, dtype="f4")), "camera"),
        "`colorInteropID`": Named(lambda: exr(colorInteropID="lin_ap1_scene"), "colour space"),
        "other attributes": Named(lambda: exr(ours="text"), "further attributes"),
    },
    "WebP": {
        "orientation": Applied(lambda: saved("WEBP", exif=exif(274, 6)), TURNED),
        **described(by_pillow("WEBP")),
        "XMP": with_xmp(lambda: saved("WEBP", xmp=XMP)),
        "frames": Named(lambda: animated("WEBP"), MORE),
        "unknown chunks": Named(lambda: webp(b"OURS", b"ab"), "chunk OURS"),
    },
    "HEIC, AVIF": {
        "`irot`": Applied(lambda: saved("AVIF", exif=exif(274, 6)), TURNED, 4),
        "`imir`": Applied(lambda: saved("AVIF", exif=exif(274, 2)), PIXELS[:, ::-1], 4),
        "limited range": Applied(narrow_grey_avif, np.dstack(3 * [11 * X + 1]), 1),
        "premultiplied alpha": Applied(lambda: saved("AVIF", HALF_CLEAR, alpha_premultiplied=True), HALF_CLEAR, 6),
        **described(by_pillow("AVIF")),
        "XMP": with_xmp(lambda: saved("AVIF", xmp=XMP)),
        "`nclx`": Carried(avif_with_nclx, "png", chunk_of(b"cICP"), bytes([12, 13, 0, 1])),
        "pixel aspect": aspect(lambda: avif(b"pasp", struct.pack(">2I", 2, 1))),
        "frames": Named(lambda: animated("AVIF"), MORE),
        "light levels": Named(lambda: avif(b"clli", bytes(8)), "light level"),
        "depth map": Named(lambda: patched(saved("AVIF", HALF_CLEAR), b"alpha", b"depth"), "depth map"),
        "gain map": Named(lambda: patched(saved("AVIF", exif=exif(ARTIST, "us")), b"Exif", b"tmap"), "gain map"),
        "unknown properties": Named(lambda: avif(b"ours", bytes(8)), "property ours"),
    },
    "JPEG XL": {
        "orientation": Applied(lambda: jxl(saved("JPEG", exif=exif(274, 6)), "--lossless_jpeg=1"), TURNED, 4),
        **described(lambda **options: jxl(saved("JPEG", **options), "--lossless_jpeg=1")),
        "frames": Named(lambda: jxl(animated("PNG")), MORE),
        "gain map": Named(lambda: jxl(saved("PNG")) + box(b"jhgm", b"ab"), "gain map"),
        "unknown boxes": Named(lambda: jxl(saved("PNG")) + box(b"ours", b"ab"), "box ours"),
    },
    "GIF": {
        "palette": palette("GIF", "gif"),
        "ICC profile": profile(gif_with_profile),
        "pixel aspect": aspect(lambda: patched(saved("GIF"), 12, bytes([113]))),
        "frames": Named(lambda: animated("GIF"), MORE),
    },
    "BMP": {
        "row order": Applied(lambda: patched(saved("BMP"), 22, struct.pack("<i", -16)), PIXELS[::-1]),
        "palette": palette("BMP", "bmp"),
        "ICC profile": profile(lambda: bmp(b"MBED", profile=PROFILE)),
        "resolution": resolution(lambda: saved("BMP", dpi=(300, 600))),
        "linked profile": Named(lambda: bmp(b"LINK", profile=b"a.icc\0"), "link to a colour profile"),
        "calibration": Named(lambda: bmp(bytes(4), endpoints=b"abcd"), "calibrated"),
    },
    "TGA": {
        "row order": Applied(lambda: saved("TGA", orientation=1), PIXELS),
        "count of alpha bits": Applied(lambda: tga(0, 0), PIXELS),
        "type of alpha": Applied(lambda: tga(7, 8, {494: b"\0"}), PIXELS),
        "pixel aspect": aspect(lambda: tga(0, 0, {474: b"\2\0\1\0"})),
        "a fourth byte that is no alpha": Named(lambda: tga(X, 0), "--alpha straight"),
        "gamma": Named(lambda: tga(0, 0, {478: b"\1\0\1\0"}), "gamma"),
        "colour correction": Named(lambda: tga(0, 0, {482: b"\1"}), "colour correction"),
        "comments": Named(lambda: tga(0, 0, {2: b"us"}), "author"),
    },
    "PNM, PFM": {
        "maximum": Applied(lambda: b"P5 2 1 15 \0\x0f", [[0, 255]]),
        "further pictures": Named(lambda: 2 * saved("PPM"), MORE),
        "PFM's scale": Named(lambda: pfm(X, -4.0), "scale factor"),
    },
    "HDR": {
        "`PRIMARIES`": Carried(lambda: hdr(f"PRIMARIES={' '.join(map(str, GAMUT))}\n"), "exr", attribute("chromaticities"), GAMUT),
        "pixel aspect": aspect(lambda: hdr("PIXASPECT=0.5\n")),
        "`EXPOSURE`": Named(lambda: hdr("EXPOSURE=2\n"), "exposure"),
        "`COLORCORR`": Named(lambda: hdr("COLORCORR=1 2 1\n"), "colour correction"),
        "`VIEW`": Named(lambda: hdr("VIEW=-vtv\n"), "view"),
        "other lines": Named(lambda: hdr("SOFTWARE=ours\n"), "header text"),
    },
    "DDS": {
        "premultiplied alpha": Applied(lambda: dds(PREMULTIPLIED, 2), HALF_CLEAR, 1),
        "opaque alpha": Applied(lambda: dds(HALF_CLEAR, 3), PIXELS),
    },
    "KTX2": {
        "orientation": Applied(lambda: ktx2({"KTXorientation": "ru"}), PIXELS[::-1]),
        "swizzle": Applied(lambda: ktx2({"KTXswizzle": "bgr1"}), PIXELS[..., ::-1]),
        "primaries": Named(lambda: ktx2(primaries=4), "colour space"),
        "animation": Named(lambda: ktx2({"KTXanimData": "abc"}), "animation"),
        "unknown keys": Named(lambda: ktx2({"ours": "text"}), "key ours"),
    },
    "KTX 1": {
        "orientation": Applied(lambda: plain_ktx1({"KTXorientation": "S=r,T=u"}), PIXELS[::-1]),
        "swizzle": Named(lambda: plain_ktx1({"KTXswizzle": "bgr1"}), "swizzle"),
        "unknown keys": Named(lambda: plain_ktx1({"ours": "text"}), "key ours"),
    },
    "PVR": {
        "orientation": Applied(lambda: plain_pvr({3: b"\1\0\0"}), PIXELS[:, ::-1]),
        "border": Named(lambda: plain_pvr({4: bytes(12)}), "border"),
        "order of faces": Named(lambda: plain_pvr({2: b"xXYyZz"}), "order of its cube's faces"),
        "other metadata": Named(lambda: plain_pvr({0: bytes(16)}), "PVR metadata"),
    },
    ".npy": {
        "Fortran order": Applied(lambda: npy(np.asfortranarray(PIXELS)), PIXELS),
        "further arrays": Named(lambda: npy(PIXELS, PIXELS), MORE),
    },
}
# fmt: on


@pytest.mark.parametrize(
    ("name", "part"), [(name, part) for name in PARTS for part in PARTS[name]]
)
def test_a_part_has_its_fate(texwarp, part, name):
    # It has no extension, so its content alone says what it is.
    (texwarp.folder / "in").write_bytes(PARTS[name][part].make())
    PARTS[name][part].check(texwarp)


@pytest.mark.parametrize(
    "name", ["PNG", "JPEG", "WEBP", "TIFF", "AVIF", "GIF", "BMP", "TGA", "PPM"]
)
def test_a_plain_file_gets_no_notice(texwarp, name):
    (texwarp.folder / "in").write_bytes(saved(name))
    assert "note" not in texwarp.run("resize", "in", "-o", "out.tif", "--scale", 1)


def test_the_manual_shows_this_table():
    def row(name, parts):
        cells = [
            "; ".join(part for part in parts if isinstance(parts[part], fate))
            for fate in (Applied, Carried, Named)
        ]
        return re.sub(" +", " ", f"| {' | '.join([name, *cells])} |\n")

    rows = "".join(row(name, parts) for name, parts in PARTS.items())
    assert f"--- |\n{rows}\n" in (ROOT / "docs/files.md").read_text(), rows

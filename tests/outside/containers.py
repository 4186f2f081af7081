"""Makes small files of each format, and adds parts to them that no library writes."""

import io
import struct
import subprocess
import tempfile
import zlib
from pathlib import Path

import numpy as np
import OpenEXR
import tifffile
from PIL import Image

# Smooth, so that the lossy formats keep it, and with no symmetry.
Y, X = np.indices((16, 24))
PIXELS = np.dstack([30 + 8 * X, 40 + 10 * Y, 200 - 3 * X - 4 * Y]).astype("u1")
INDICES = (X // 3 + 8 * (Y // 8)).astype("u1")
PALETTE = np.random.default_rng(1).integers(0, 256, (256, 3), "u1")


def saved(name, pixels=PIXELS, **options):
    """By Pillow."""
    file = io.BytesIO()
    image = pixels if isinstance(pixels, Image.Image) else Image.fromarray(pixels)
    best = {
        "JPEG": {"quality": 100, "subsampling": 0},
        "AVIF": {"quality": 100, "subsampling": "4:4:4"},
        "WEBP": {"lossless": True},
    }
    image.save(file, name, **best.get(name, {}), **options)
    return file.getvalue()


def animated(name):
    return saved(name, save_all=True, append_images=[Image.fromarray(PIXELS[::-1])])


def indexed():
    image = Image.fromarray(INDICES)
    image.putpalette(PALETTE.tobytes())
    return image


def patched(file, at, new):
    """`at` is an offset, or the bytes that are there."""
    at = file.index(at) if isinstance(at, bytes) else at
    return file[:at] + new + file[at + len(new) :]


def png(name, data, **options):
    chunk = struct.pack(">I", len(data)) + name + data
    chunk += struct.pack(">I", zlib.crc32(name + data))
    file = saved("PNG", **options)
    return file[:33] + chunk + file[33:]


def raw_profile(kind, data):
    """As ImageMagick keeps other formats' metadata in a PNG."""
    text = f"\n{kind}\n{len(data):8}\n{data.hex()}\n".encode()
    return png(b"zTXt", f"Raw profile type {kind}\0\0".encode() + zlib.compress(text))


def jpeg(marker, data):
    file = saved("JPEG")
    return (
        file[:20] + struct.pack(">2BH", 255, marker, len(data) + 2) + data + file[20:]
    )


def photoshop(number, data):
    return (
        b"8BIM" + struct.pack(">H2xI", number, len(data)) + data + bytes(len(data) % 2)
    )


def tiff(*tags, pixels=PIXELS, **options):
    """A tag is its number, its type and its values."""
    file = io.BytesIO()
    extra = [
        (number, kind, len(values) // (2 if kind == "2I" else 1), values)
        for number, kind, values in tags
    ]
    plain = {"metadata": None, "software": False}
    tifffile.imwrite(file, pixels, extratags=extra, **plain | options)
    return file.getvalue()


def box(name, data):
    return struct.pack(">I", len(data) + 8) + name + data


def avif(name, data):
    """The property takes the place of `pixi`, which has eight bytes and is not needed."""
    return patched(saved("AVIF"), b"pixi", name + data)


def exr(channels=None, **header):
    channels = channels or {"RGB": (PIXELS / 255).astype("f4")}
    with tempfile.TemporaryDirectory() as folder:
        OpenEXR.File(header, channels).write(f"{folder}/a.exr")
        return Path(folder, "a.exr").read_bytes()


def jxl(source, *flags):
    """By cjxl, from a PNG or a JPEG."""
    with tempfile.TemporaryDirectory() as folder:
        name = "a.jpg" if source.startswith(b"\xff\xd8") else "a.png"
        Path(folder, name).write_bytes(source)
        command = ["cjxl", name, "a.jxl", "-d", "0", "--container=1", *flags]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        return Path(folder, "a.jxl").read_bytes()


def webp(name, data):
    body = saved("WEBP")[8:] + name + struct.pack("<I", len(data)) + data
    return b"RIFF" + struct.pack("<I", len(body)) + body


def bmp(space, endpoints=b"", profile=b""):
    """With a header of version 5."""
    rows = PIXELS[::-1, :, ::-1].tobytes()
    header = struct.pack("<3i2H2I", 124, 24, 16, 1, 24, 0, len(rows)) + bytes(32)
    header += space[::-1] + endpoints.ljust(52, b"\0")
    header += struct.pack("<2I4x", 124 + len(rows), len(profile))
    body = header + rows + profile
    return b"BM" + struct.pack("<I4xI", 14 + len(body), 138) + body


def tga(fourth, alpha_bits, fields=None):
    """Of 32 bits. `fields` are those of an extension area, by their offsets."""
    header = struct.pack("<2xB9x2H2B", 2, 24, 16, 32, 0x20 | alpha_bits)
    file = (
        header + np.dstack([PIXELS[..., ::-1], 0 * X + fourth]).astype("u1").tobytes()
    )
    area = struct.pack("<H493x", 495) if fields else b""
    for offset, field in (fields or {}).items():
        area = patched(area, offset, field)
    footer = struct.pack("<2I", len(file) if fields else 0, 0)
    return file + area + footer + b"TRUEVISION-XFILE.\0"


def hdr(line="", rows="-Y 2 +X 2"):
    header = f"#?RADIANCE\n{line}FORMAT=32-bit_rle_rgbe\n\n{rows}\n"
    return header.encode() + 4 * bytes([128, 64, 32, 128])


def pfm(numbers, scale):
    height, width = numbers.shape[:2]
    header = f"P{'Ff'[numbers.ndim == 2]}\n{width} {height}\n{scale}\n".encode()
    return header + numbers[::-1].astype("<f4" if scale < 0 else ">f4").tobytes()


def ktx2(keys=None, primaries=1):
    """Of 8-bit sRGB."""
    samples = [struct.pack("<H2B4x2I", 8 * c, 7, c, 0, 255) for c in range(3)]
    descriptor = struct.pack("<2I2H4B4xB7x", 76, 0, 2, 72, 1, primaries, 2, 0, 3)
    descriptor += b"".join(samples)
    pairs = [f"{key}\0{value}\0".encode() for key, value in (keys or {}).items()]
    pairs = b"".join(
        struct.pack("<I", len(pair)) + pair + bytes(-len(pair) % 4) for pair in pairs
    )
    start = 180 + len(pairs) + -(180 + len(pairs)) % 12
    header = b"\xabKTX 20\xbb\r\n\x1a\n" + struct.pack(
        "<13I16x3Q",
        *(29, 1, 24, 16, 0, 0, 1, 1, 0),
        *(104, 76, 180 if pairs else 0, len(pairs)),
        *(start, PIXELS.size, PIXELS.size),
    )
    return (header + descriptor + pairs).ljust(start, b"\0") + PIXELS.tobytes()


def dds(pixels, alpha_mode):
    """Of 8-bit sRGB with alpha."""
    header = struct.pack(
        "<4s7I44x2I4s20xI16x5I",
        *(b"DDS ", 124, 0x100F, 16, 24, 96, 0, 1),
        *(32, 4, b"DX10", 0x1000),
        *(29, 3, 0, 1, alpha_mode),
    )
    return header + pixels.astype("u1").tobytes()


def npy(*arrays):
    file = io.BytesIO()
    for array in arrays:
        np.save(file, array)
    return file.getvalue()

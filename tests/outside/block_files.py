"""Files of compressed blocks, written from their specifications, and Mesa's reading of blocks."""

import struct
from dataclasses import dataclass

import numpy as np
from containers import PIXELS
from lookups import at
from textures import KTX2_IDENTIFIER, Sampler


@dataclass
class Blocks:
    """`format` is OpenGL's number."""

    format: int
    size: tuple
    levels: list
    kind = "2d"

    def level_size(self, level):
        return [max(side >> level, 1) for side in self.size]

    def centres(self):
        """Of every texel of every level."""
        rows = []
        for level in range(len(self.levels)):
            width, height = self.level_size(level)
            y, x = np.mgrid[:height, :width].reshape(2, -1) + 0.5
            rows.append(np.stack([x / width, y / height, 0 * x + level], 1))
        return np.concatenate(rows)

    def by_mesa(self, opengl, points=None, filter="nearest-mipmap-nearest"):
        points = self.centres() if points is None else points
        lookups = at(points[:, :2])
        lookups.detail[:, 0] = points[:, 2]
        magnification = "linear" if filter == "trilinear" else "nearest"
        return opengl.sample(self, Sampler(filter, magnification), lookups)


def levels_of(texture):
    """Those of a texture that pyktx has opened."""
    data = bytes(texture.data())
    starts = [texture.image_offset(n, 0, 0) for n in range(texture.num_levels)]
    return [data[start:][: texture.image_size(n)] for n, start in enumerate(starts)]


def ktx1(internal, size, levels, keys=None, plain=(0, 1, 0), order="<", faces=1):
    """`plain` is OpenGL's type, its size, and the format."""
    pairs = b""
    for pair in (f"{key}\0{value}\0".encode() for key, value in (keys or {}).items()):
        pairs += struct.pack(f"{order}I", len(pair)) + pair + bytes(-len(pair) % 4)
    counts = [*size, 0, 0, faces, len(levels), len(pairs)]
    header = struct.pack(f"{order}13I", 0x04030201, *plain, internal, 0, *counts)
    data = b"".join(struct.pack(f"{order}I", len(own) // faces) + own for own in levels)
    return b"\xabKTX 11\xbb\r\n\x1a\n" + header + pairs + data


def ktx2(vulkan, size, levels):
    """Its descriptor says no more than the reader looks at."""
    start = 80 + 24 * len(levels)
    header = struct.pack(
        "<13I16x", vulkan, 1, *size, 0, 0, 1, len(levels), 0, start, 16, 0, 0
    )
    offsets = start + 16 + np.cumsum([0, *map(len, levels)])
    index = [
        struct.pack("<3Q", offsets[n], len(own), len(own))
        for n, own in enumerate(levels)
    ]
    return b"".join([KTX2_IDENTIFIER, header, *index, bytes(16), *levels])


def pvr(number, size, levels, metadata=None, channel_type=0):
    parts = b"".join(
        b"PVR\3" + struct.pack("<2I", key, len(value)) + value
        for key, value in (metadata or {}).items()
    )
    counts = [*size[::-1], 1, 1, 1, len(levels), len(parts)]
    header = struct.pack("<4sIQ9I", b"PVR\3", 0, number, 1, channel_type, *counts)
    return header + parts + b"".join(levels)


def legacy_pvr(flags, size, levels):
    words = [52, *size[::-1], len(levels) - 1, flags, sum(map(len, levels)), 4]
    return struct.pack("<7I16x4sI", *words, b"PVR!", 1) + b"".join(levels)


def astc(block, size, data, depth=1):
    sides = b"".join(side.to_bytes(3, "little") for side in [*size, 1])
    return b"\x13\xab\xa1\x5c" + bytes([*block, depth]) + sides + data


def plain_ktx1(keys):
    return ktx1(0x8C41, (24, 16), [PIXELS.tobytes()], keys, (0x1401, 1, 0x1907))


def plain_pvr(metadata):
    number = int.from_bytes(b"rgb\0\x08\x08\x08\0", "little")
    return pvr(number, (24, 16), [PIXELS.tobytes()], metadata)

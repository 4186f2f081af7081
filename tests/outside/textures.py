"""Textures of noise and samplers, described once for both texwarp and OpenGL."""

from __future__ import annotations

import struct
from dataclasses import dataclass

import numpy as np

# Width, height and slices. Sides differ, and some halve evenly while others do not.
SIZES = {
    "1d": (22, 1, 1),
    "2d": (16, 11, 1),
    "array": (13, 16, 3),
    "3d": (12, 7, 16),
    "cube": (12, 12, 6),
}
# Each format's component, channels and number in Vulkan.
FORMATS = {
    "rgba32f": ("<f4", 4, 109),
    "rgba16f": ("<f2", 4, 97),
    "rgba16": ("<u2", 4, 91),
    "rgba8": ("u1", 4, 37),
    "srgb8": ("u1", 4, 43),
    "depth32f": ("<f4", 1, 100),
    "depth16": ("<u2", 1, 70),
}
# Depths are multiples of 1 / DEPTH_STEPS, so that references can equal them or keep clear.
DEPTH_STEPS = 8
KTX2_IDENTIFIER = b"\xabKTX 20\xbb\r\n\x1a\n"


@dataclass(frozen=True)
class Sampler:
    filter: str = "trilinear"
    magnification: str = "linear"
    wrap: tuple = ("repeat",) * 3
    # Fifths are whole codes of 8 and 16 bits. texwarp rounds a border as it would a texel.
    border: tuple = (0.2, 0.8, 0.4, 0.6)
    bias: float = 0
    lod_range: tuple = (-1000, 1000)
    comparison: str | None = None
    projective: bool = False

    def options(self):
        """For `texwarp sample`."""
        words = [
            f"--filter={self.filter}",
            f"--mag-filter={self.magnification}",
            f"--wrap={','.join(self.wrap)}",
            f"--border={','.join(map(str, self.border))}",
            f"--lod-bias={self.bias}",
            f"--min-lod={self.lod_range[0]}",
            f"--max-lod={self.lod_range[1]}",
        ]
        if self.comparison:
            words.append(f"--compare={self.comparison}")
        if self.projective:
            words.append("--projective")
        return words


class Texture:
    """Every level is independent noise, so that reading the wrong one shows."""

    def __init__(self, kind, format="rgba32f"):
        self.kind, self.format = kind, format
        self.axes = {"1d": 1, "3d": 3}.get(kind, 2)
        self.size = np.array(SIZES[kind][: self.axes])
        rng = np.random.default_rng(1)
        count = int(self.size.max()).bit_length()
        self.levels = [self._noise(rng, level) for level in range(count)]

    def level_size(self, level):
        return np.maximum(self.size >> level, 1)

    def _noise(self, rng, level):
        """Slices x height x width x channels."""
        dtype, channels, _ = FORMATS[self.format]
        extent = [*self.level_size(level), *SIZES[self.kind][self.axes :]]
        values = rng.random((*reversed(extent), channels))
        if channels == 1:
            values = np.round(values * DEPTH_STEPS) / DEPTH_STEPS
        if np.dtype(dtype).kind == "u":
            values = np.round(values * np.iinfo(dtype).max)
        return values.astype(dtype)

    def ktx2(self):
        """Enough of a file for texwarp: its descriptor lists no samples."""
        dtype, _, vk_format = FORMATS[self.format]
        width, height, slices = SIZES[self.kind]
        header = KTX2_IDENTIFIER + struct.pack(
            "<9I",
            vk_format,
            np.dtype(dtype).itemsize,
            width,
            0 if self.kind == "1d" else height,
            slices if self.kind == "3d" else 0,
            slices if self.kind == "array" else 0,
            slices if self.kind == "cube" else 1,
            len(self.levels),
            0,
        )
        transfer = 2 if self.format == "srgb8" else 1
        descriptor = struct.pack("<2I2H3B13x", 28, 0, 2, 24, 1, 1, transfer)
        start = 80 + 24 * len(self.levels)
        sections = struct.pack("<2I24x", start, len(descriptor))
        index, body = b"", descriptor
        for level in reversed(self.levels):
            body += bytes(-(start + len(body)) % 16)
            entry = struct.pack("<3Q", start + len(body), level.nbytes, level.nbytes)
            index, body = entry + index, body + level.tobytes()
        return header + sections + index + body

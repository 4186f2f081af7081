"""ICC profiles of any curve and primaries, and Little CMS's reading of them."""

import io
import itertools
import struct

import numpy as np
from PIL import ImageCms

# The XYZ of red, green and blue, under D50.
SRGB = [(0.4361, 0.2225, 0.0139), (0.3851, 0.7169, 0.0971), (0.1431, 0.0606, 0.7141)]
P3 = [(0.5151, 0.2412, -0.0011), (0.2920, 0.6922, 0.0419), (0.1571, 0.0666, 0.7841)]
ADOBE = [(0.6097, 0.3111, 0.0195), (0.2053, 0.6257, 0.0609), (0.1492, 0.0632, 0.7446)]
PROPHOTO = [(0.7977, 0.2880, 0), (0.1352, 0.7119, 0), (0.0313, 0.0001, 0.8249)]
D50 = (0.9642, 1, 0.8249)


def fixed(numbers):
    return b"".join(struct.pack(">i", round(number * 65536)) for number in numbers)


def table(*entries):
    """No entry is a line, and one is an exponent times 256."""
    return b"curv" + struct.pack(f">4xI{len(entries)}H", len(entries), *entries)


def parametric(*numbers):
    kind = [1, 3, 4, 5, 7].index(len(numbers))
    return b"para" + struct.pack(">4xH2x", kind) + fixed(numbers)


SRGB_CURVE = parametric(2.4, 1 / 1.055, 0.055 / 1.055, 1 / 12.92, 0.04045)


def assembled(space, tags):
    entries, data, start = b"", b"", 132 + 12 * len(tags)
    for name, tag in tags.items():
        entries += name + struct.pack(">2I", start + len(data), len(tag))
        data += tag + bytes(-len(tag) % 4)
    header = struct.pack(
        ">I4xI12s6H4s28x12s48x",
        start + len(data),
        0x04300000,
        b"mntr" + space + b"XYZ ",
        *(2000, 1, 1, 0, 0, 0),
        b"acsp",
        fixed(D50),
    )
    return header + struct.pack(">I", len(tags)) + entries + data


def xyz(color):
    return b"XYZ " + bytes(4) + fixed(color)


def rgb_profile(curve, primaries=SRGB):
    tags = {b"wtpt": xyz(D50)}
    for letter, primary in zip([b"r", b"g", b"b"], primaries):
        tags |= {letter + b"XYZ": xyz(primary), letter + b"TRC": curve}
    return assembled(b"RGB ", tags)


def grey_profile(curve):
    return assembled(b"GRAY", {b"wtpt": xyz(D50), b"kTRC": curve})


def tabulated_profile(gamma, primaries):
    """It has one table from RGB to XYZ, and neither curves nor a matrix of its own."""
    ramp = np.linspace(0, 1, 256)
    corners = np.array(list(itertools.product((0, 1), repeat=3))) @ np.array(primaries)
    parts = [*3 * [65535 * ramp**gamma], 32768 * corners.ravel(), *3 * [65535 * ramp]]
    tag = b"mft2" + struct.pack(">4x4B", 3, 3, 2, 0) + fixed(np.eye(3).ravel())
    tag += struct.pack(">2H", 256, 256)
    tag += np.concatenate(parts).round().clip(0).astype(">u2").tobytes()
    return assembled(b"RGB ", {b"wtpt": xyz(D50), b"A2B0": tag})


def in_srgb(image, profile):
    """By Little CMS, which without that flag would interpolate in a coarse table."""
    converted = ImageCms.profileToProfile(
        image,
        io.BytesIO(profile),
        ImageCms.createProfile("sRGB"),
        ImageCms.Intent.RELATIVE_COLORIMETRIC,
        outputMode="RGB",
        flags=ImageCms.Flags.NOOPTIMIZE,
    )
    return np.asarray(converted).astype(int)

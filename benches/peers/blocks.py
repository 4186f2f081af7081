"""BC7 beside Intel's ISPC encoder, and ETC2 beside etcpak, on the pictures that are named.

The peers encode the levels that texwarp makes, on one thread. PSNR is that of level 0 over all of
its channels, as texture2ddecoder decodes it.
"""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import etcpak
import ispc_texcomp
import numpy as np
import texture2ddecoder
import texwarp
from numpy.typing import NDArray
from PIL import Image
from timing import Calls, best_milliseconds, print_header, print_row

Pixels = NDArray[np.uint8]


def padded_rgba(level: Pixels) -> Pixels:
    """The peers take whole blocks alone."""
    rows, columns = (-side % 4 for side in level.shape[:2])
    pixels = np.pad(level, [(0, rows), (0, columns), (0, 0)], "edge")
    return np.array(Image.fromarray(pixels).convert("RGBA"))


def by_ispc(level: Pixels, has_alpha: bool) -> Any:
    height, width = level.shape[:2]
    surface = ispc_texcomp.RGBASurface(level.tobytes(), width, height, 4 * width)
    profile: Any = "alpha_basic" if has_alpha else "basic"
    settings = ispc_texcomp.BC7EncSettings.from_profile(profile)
    return ispc_texcomp.compress_blocks_bc7(surface, settings)


def by_etcpak(level: Pixels, has_alpha: bool) -> Any:
    encode = etcpak.compress_etc2_rgba if has_alpha else etcpak.compress_etc2_rgb
    return encode(level.tobytes(), *level.shape[1::-1])


def decibels(pixels: Pixels, blocks: bytes, decode: Callable[..., bytes]) -> str:
    height, width, channels = pixels.shape
    bgra = np.frombuffer(decode(blocks, width, height), np.uint8)
    decoded = bgra.reshape(height, width, 4)[..., [2, 1, 0, 3][:channels]]
    return (
        f"{10 * np.log10(255**2 / np.mean((decoded.astype(float) - pixels) ** 2)):.2f}"
    )


def cells(pixels: Pixels, name: Any) -> list[str]:
    has_alpha = pixels.shape[2] == 4
    etc2 = texture2ddecoder.decode_etc2a8 if has_alpha else texture2ddecoder.decode_etc2
    peer, decode = (
        (by_ispc, texture2ddecoder.decode_bc7) if name == "bc7" else (by_etcpak, etc2)
    )
    levels = [padded_rgba(level) for level in texwarp.mips(pixels)]
    ours = partial(texwarp.mips, pixels, compress=name, backend="cpu")
    calls: Calls = {
        "one": partial(ours, threads=1),
        "all": ours,
        "peer": lambda: [peer(level, has_alpha) for level in levels],
    }
    firsts = [ours()[0].tobytes(), peer(levels[0], has_alpha)]
    times = [
        f"{time:.0f}" if time >= 10 else f"{time:.1f}"
        for time in best_milliseconds(calls, 2).values()
    ]
    return [*(decibels(pixels, blocks, decode) for blocks in firsts), *times]


def main() -> None:
    print_header(
        "Format", "Picture", "dB", "Peer's dB", "ms", "On all threads", "Peer's ms"
    )
    for name in ["bc7", "etc2"]:
        for path in map(Path, sys.argv[1:]):
            image = Image.open(path)
            pixels = np.array(
                image.convert("RGBA" if image.has_transparency_data else "RGB")
            )
            print_row(
                f"`{name}`",
                f"{path.name}, {image.width}x{image.height}",
                *cells(pixels, name),
            )


if __name__ == "__main__":
    main()

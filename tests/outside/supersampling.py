"""What a warp should look like, by brute force: no pyramid and no footprints.

The texture repeats, and is continuous by bilinear interpolation. Each pixel is the
integral of the warped texture under a Gaussian window.
"""

import numpy as np

# In pixels. No one width is the right one, so a result is scored against the nearest.
SIGMAS = (0.35, 0.45, 0.55)

# Pixels sampled beyond each edge: 3.6 deviations of the widest window.
MARGIN = 2

# Samples lie at most this many texels apart, and at most this many pixels.
TEXEL_STEP = 0.7
PIXEL_STEP = 1 / 6


def bilinear(image, position, mode):
    """Interpolates at x + iy, with centres at 0.5. `mode` is one of np.pad's."""
    height, width = image.shape[:2]
    padded = np.pad(
        image.astype(float), [(1, 1)] * 2 + [(0, 0)] * (image.ndim - 2), mode
    )

    def split(coordinate, size):
        inside = coordinate % size if mode == "wrap" else coordinate.clip(0, size)
        fraction, whole = np.modf(inside + 0.5)
        return whole.astype(int), fraction if image.ndim == 2 else fraction[..., None]

    (x, right), (y, down) = split(position.real, width), split(position.imag, height)
    upper, lower = (
        padded[row, x] * (1 - right) + padded[row, x + 1] * right for row in (y, y + 1)
    )
    return upper * (1 - down) + lower * down


def to_source(matrix, x, y):
    """The source position of an output position, as a complex number."""
    u, v, w = (a * x + b * y + c for a, b, c in matrix)
    return (u + 1j * v) / w


def midpoints(pixels, texels_per_pixel):
    """Sample positions along one axis of the output."""
    step = 1 / np.ceil(max(texels_per_pixel / TEXEL_STEP, 1 / PIXEL_STEP))
    return np.arange(step / 2 - MARGIN, pixels + MARGIN, step)


def window(pixels, positions, sigma):
    """The weight of each sample in each pixel."""
    distance = np.arange(pixels)[:, None] + 0.5 - positions
    weights = np.exp(-0.5 * (distance / sigma) ** 2)
    return weights / weights.sum(axis=1, keepdims=True)


def render(texture, matrix, width, height):
    """A grey texture under an output-to-source matrix: one picture for each window."""
    y, x = np.mgrid[-MARGIN : height + MARGIN + 1, -MARGIN : width + MARGIN + 1]
    corners = to_source(matrix, x, y)
    xs = midpoints(width, abs(np.diff(corners, axis=1)).max())
    ys = midpoints(height, abs(np.diff(corners, axis=0)).max())
    samples = bilinear(texture, to_source(matrix, xs, ys[:, None]), "wrap")
    return [window(height, ys, s) @ samples @ window(width, xs, s).T for s in SIGMAS]


def psnr(picture, truth, white=255):
    return 10 * np.log10(white**2 / np.mean((picture.astype(float) - truth) ** 2))

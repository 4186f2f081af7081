"""Random lookups that keep clear of the discontinuities of OpenGL's sampling."""

from dataclasses import dataclass, replace

import numpy as np
from textures import DEPTH_STEPS, SIZES

COUNT = 4000
# Coordinates stay within 3 x 22 < 2^7 texels, where a rounding moves them by at most 2^-18.
# Each side rounds at most four times: to project, wrap, scale and centre.
POSITION_ERROR = 8 * 2.0**-18
# Likewise 16 roundings on each side, of a level below 2^3.
LEVEL_ERROR = 32 * 2.0**-22


@dataclass(frozen=True)
class Lookups:
    """Arrays with a row for each lookup."""

    coordinates: np.ndarray
    q: np.ndarray
    reference: np.ndarray
    # A level, or the derivatives by x and then by y.
    detail: np.ndarray

    @property
    def has_derivatives(self):
        return self.detail.shape[1] > 1

    def where(self, chosen):
        return Lookups(*(column[chosen] for column in vars(self).values()))

    def rows(self):
        """The points of `texwarp sample`."""
        return np.hstack(list(vars(self).values())).astype("f4")


def at(coordinates, level=0):
    coordinates = np.array(coordinates, float)
    absent = np.empty((len(coordinates), 0))
    return Lookups(coordinates, absent, absent, np.full((len(coordinates), 1), level))


def as_f32(values):
    return values.astype("f4").astype("f8")


def on_face(directions, vectors):
    """The vectors' components along the two minor axes of each direction, and its major one."""
    ordered = np.take_along_axis(vectors, np.argsort(abs(directions), axis=1), axis=1)
    return ordered[:, :2], ordered[:, 2:]


def positions(texture, lookups):
    """From 0 to 1 across the texture. A cube's face may be mirrored or transposed."""
    if texture.kind == "cube":
        minor, major = on_face(lookups.coordinates, lookups.coordinates)
        return (minor / major + 1) / 2
    q = lookups.q if lookups.q.size else 1
    return lookups.coordinates[:, : texture.axes] / q


def levels_of_detail(texture, lookups):
    """Before the bias and the clamps."""
    if not lookups.has_derivatives:
        return lookups.detail[:, 0]
    steps = np.hsplit(lookups.detail, 2)
    if texture.kind == "cube":
        minor, major = on_face(lookups.coordinates, lookups.coordinates)
        steps = [on_face(lookups.coordinates, step) for step in steps]
        steps = [(along * major - minor * out) / (2 * major**2) for along, out in steps]
    return np.log2(np.linalg.norm(np.array(steps) * texture.size, axis=2).max(axis=0))


def is_clear(texture, sampler, lookups):
    """Whether both sides must take the same texel and level.

    Layers and faces need no margin: they are chosen from the given numbers, unrounded.
    """

    def off_whole(values, margin):
        return abs(values - np.round(values)) > margin

    lod = levels_of_detail(texture, lookups) + sampler.bias
    # Magnification ends at 0, and the nearest level changes at the halves.
    clear = (abs(lod) > LEVEL_ERROR) & off_whole(lod + 0.5, LEVEL_ERROR)
    if sampler.filter.startswith("nearest") or sampler.magnification == "nearest":
        for level in range(len(texture.levels)):
            texels = positions(texture, lookups) * texture.level_size(level)
            clear &= off_whole(texels, POSITION_ERROR).all(axis=1)
    return clear


def scatter(texture, sampler, detail):
    """`detail` is "level" or "derivatives". Levels, layers and references overshoot both ends."""
    rng = np.random.default_rng(2)
    if texture.kind == "cube":
        # Clipping crowds the directions towards the edges and corners.
        coordinates = rng.uniform(-1.5, 1.5, (COUNT, 3)).clip(-1, 1)
        coordinates *= rng.uniform(0.85, 1, (COUNT, 3)) * rng.uniform(
            0.5, 4, (COUNT, 1)
        )
    else:
        # Half reach two repeats away. The rest stay near, where a border hides little.
        reach = rng.choice([0.1, 2], (COUNT, 1))
        coordinates = rng.uniform(-reach, 1 + reach, (COUNT, texture.axes))
    varying = coordinates.shape[1]
    if texture.kind == "array":
        layers = rng.uniform(-1.5, SIZES["array"][2] + 0.5, (COUNT, 1))
        coordinates = np.hstack([coordinates, layers])

    q = reference = np.empty((COUNT, 0))
    if sampler.comparison:
        # Only a float that is not divided can be relied on to equal a depth.
        may_tie = texture.format == "depth32f" and not sampler.projective
        halves = rng.integers(-2, 2 * DEPTH_STEPS + 2, (COUNT, 1))
        reference = (halves if may_tie else halves | 1) / (2 * DEPTH_STEPS)
    if sampler.projective:
        q = rng.uniform(0.25, 4, (COUNT, 1)) * rng.choice([-1, 1], (COUNT, 1))
        coordinates, reference = coordinates * q, reference * q

    lod = rng.uniform(-1.5, len(texture.levels), (COUNT, 1)) - sampler.bias
    lookups = Lookups(*map(as_f32, [coordinates, q, reference, lod]))
    if detail == "derivatives":
        lookups = replace(lookups, detail=rng.normal(size=(COUNT, 2 * varying)))
        scale = 2 ** (lod - levels_of_detail(texture, lookups)[:, None])
        lookups = replace(lookups, detail=as_f32(lookups.detail * scale))
    lookups = lookups.where(is_clear(texture, sampler, lookups))
    assert len(lookups.detail) > 0.99 * COUNT, "the margins hide too much"
    return lookups

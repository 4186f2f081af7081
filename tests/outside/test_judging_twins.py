"""`--judge` on the CUDA C++ twins, as they are and with a seeded fault."""

import numpy as np
import pytest
import twins
from twins import SIDE, TO_SOURCE, Twin

AS_STORED = ["--color=data", "--alpha=separate"]
PLANE = [
    f"--matrix={','.join(map(str, TO_SOURCE.ravel()))}",
    "--inverse",
    f"--size={SIDE}x{SIDE}",
    "--wrap=repeat",
]

NO_HALF = ("offset - 0.5f", "offset")
TRUNCATES = ("__float2uint_rn", "__float2uint_rz")
SWAPS_RED_AND_BLUE = (
    "texel & 255, texel >> 8 & 255, texel >> 16 & 255",
    "texel >> 16 & 255, texel >> 8 & 255, texel & 255",
)
CLAMPS = (
    "int first = index % size;",
    "return make_uint2(min(max(index, 0), size - 1), min(max(index + 1, 0), size - 1));\nint first = 0;",
)
WRITES_UPWARDS = ("tile.top + row)", "job.height - 1 - tile.top - row)")
ONLY_THE_BASE = ("__saturatef(major2 - LEAST_SHRINK2)", "0 * LEAST_SHRINK2")
FORGETS_A_TAP = ("decode(c), decode(d)", "decode(c), decode(c)")


@pytest.fixture
def build(emulator_folder, tmp_path):
    return lambda name, *edits: Twin(emulator_folder, tmp_path, name, edits)


@pytest.fixture
def image(photo, noise):
    return np.dstack(
        [photo[:SIDE, :SIDE], noise(SIDE // 4, SIDE // 4, 1).repeat(4, 0).repeat(4, 1)]
    )


@pytest.mark.parametrize(
    ("edits", "causes"),
    [
        ([], None),
        ([NO_HALF], ["shift"]),
        ([TRUNCATES], ["truncation"]),
        ([SWAPS_RED_AND_BLUE], ["channel-order"]),
        ([CLAMPS], ["edge"]),
        ([WRITES_UPWARDS], ["flip"]),
        (
            [NO_HALF, TRUNCATES, SWAPS_RED_AND_BLUE],
            ["shift", "truncation", "channel-order"],
        ),
        ([FORGETS_A_TAP], []),
    ],
)
def test_the_warp(texwarp, build, image, edits, causes):
    theirs = twins.warp(build("warp", *edits), image)
    verdict = texwarp.judge(
        theirs, "warp", image, *PLANE, "--filter=bilinear", *AS_STORED
    )
    assert verdict.finding == causes
    assert verdict["shift"] == ([0.5, 0.5] if NO_HALF in edits else None)


def test_the_warp_filters_a_pictures_numbers_as_they_are_stored(texwarp, build, image):
    theirs = twins.warp(build("warp"), image)
    verdict = texwarp.judge(theirs, "warp", image, *PLANE, "--filter=bilinear")
    assert verdict.finding == ["gamma", "alpha"]


@pytest.mark.parametrize(
    ("edits", "causes"),
    [([], None), ([ONLY_THE_BASE], ["aliasing"]), ([TRUNCATES], ["truncation"])],
)
def test_footprint_assembly_on_a_pyramid_of_its_own(
    texwarp, build, image, edits, causes
):
    sides = SIDE >> np.arange(7)
    means = (
        image.reshape(side, SIDE // side, side, -1, 4).mean((1, 3)) for side in sides
    )
    theirs = twins.aniso(
        build("aniso", *edits), [np.uint8(mean + 0.5) for mean in means]
    )
    assert texwarp.judge(theirs, "warp", image, *PLANE, *AS_STORED).finding == causes


@pytest.mark.parametrize(
    ("edits", "causes"), [([], None), ([TRUNCATES], ["truncation"])]
)
def test_the_pyramid(texwarp, build, image, edits, causes):
    for level, theirs in enumerate(twins.pyramid(build("pyramid", *edits), image)):
        np.save(texwarp.folder / f"{level}.npy", theirs)
    assert texwarp.judge("{level}.npy", "mips", image, *AS_STORED).finding == causes


@pytest.mark.parametrize(
    ("edits", "causes"),
    [
        ([], None),
        (
            [
                (
                    "linear > 0.0031308f ? 1.055f * __powf(linear, 1 / 2.4f) - 0.055f : 12.92f * linear",
                    "linear",
                )
            ],
            ["gamma"],
        ),
    ],
)
def test_the_resize(texwarp, build, photo, edits, causes):
    image = photo[:SIDE, :SIDE]
    theirs = twins.resize(build("resize", *edits), image)
    assert texwarp.judge(theirs, "resize", image, "--scale=0.25").finding == causes


def test_the_table(texwarp, build, noise):
    grey = noise(64, 128, 1)
    theirs = twins.table(build("table"), grey)
    assert texwarp.judge(theirs, "sat", grey).finding is None
    exclusive = np.pad(theirs, (1, 0))[:-1, :-1]
    verdict = texwarp.judge(exclusive, "sat", grey)
    assert (verdict.finding, verdict["shift"]) == (["shift"], [-1, -1])

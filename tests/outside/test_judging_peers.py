"""`--judge` on the results of OpenCV, Pillow, torch and Mesa. A finding of `None` is a pass."""

import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import cv2
import numpy as np
import pytest
from conftest import give_up
from lookups import Lookups, at
from PIL import Image
from textures import Sampler, Texture

SIZE, SMALL, LARGE = (96, 80), (37, 30), (150, 131)
DATA, BILINEAR, INTEGER = "--color=data", "--filter=bilinear", "--centers=integer"
TURN = cv2.getRotationMatrix2D((48, 40), 25, 0.6)
FROM_OUTPUT = cv2.invertAffineTransform(TURN)
POSITIONS = np.float32(
    np.dstack([*np.indices(SIZE[::-1])[::-1] + 0.5, np.ones(SIZE[::-1])])
    @ FROM_OUTPUT.T
)


def sized(size):
    return "--size={}x{}".format(*size)


def warp_by(matrix):
    return [f"--matrix={','.join(map(str, np.ravel(matrix)))}", sized(SIZE)]


@pytest.fixture
def cut_out(photo):
    distance = np.hypot(*np.ogrid[-40:40, -48:48])
    return np.dstack([photo, np.uint8(np.clip(distance * 40 % 400 - 60, 0, 255))])


@pytest.mark.parametrize(
    ("interpolation", "size", "words", "finding"),
    [
        (cv2.INTER_AREA, SMALL, ["--filter=area", DATA], None),
        (cv2.INTER_AREA, SMALL, ["--filter=area"], ["gamma"]),
        (cv2.INTER_LINEAR, SMALL, [BILINEAR, DATA], ["aliasing"]),
        (cv2.INTER_LINEAR, SMALL, [], ["gamma", "aliasing"]),
        (cv2.INTER_LINEAR, LARGE, [BILINEAR, DATA, "--tolerance=1"], None),
        (cv2.INTER_CUBIC, SMALL, ["--filter=catmull-rom"], ["gamma", "aliasing"]),
        (cv2.INTER_NEAREST, SMALL, ["--filter=nearest"], ["shift"]),
        (cv2.INTER_NEAREST_EXACT, SMALL, ["--filter=nearest"], None),
    ],
)
def test_opencvs_resize(texwarp, photo, interpolation, size, words, finding):
    theirs = cv2.resize(photo, size, interpolation=interpolation)
    assert (
        texwarp.judge(theirs, "resize", photo, sized(size), *words).finding == finding
    )


def test_opencvs_fixed_point_is_no_usual_mistake_and_its_floats_pass(texwarp, photo):
    words = [sized(LARGE), BILINEAR, DATA]
    verdict = texwarp.judge(cv2.resize(photo, LARGE), "resize", photo, *words)
    assert verdict.finding == [] and "a tolerance of 1 passes" in verdict["notes"][0]
    floats = np.float32(photo / 255)
    assert (
        texwarp.judge(cv2.resize(floats, LARGE), "resize", floats, *words).finding
        is None
    )


def test_opencvs_channels(texwarp, photo, cut_out):
    words = [sized(SMALL), "--filter=area", DATA]
    for given, source, finding in [
        (photo[..., ::-1], photo, "channel-order"),
        (cut_out, cut_out, "alpha"),
    ]:
        theirs = cv2.resize(given, SMALL, interpolation=cv2.INTER_AREA)
        assert texwarp.judge(theirs, "resize", source, *words).finding == [finding]


@pytest.mark.parametrize(
    ("options", "words", "finding"),
    [
        ({}, [BILINEAR, DATA, INTEGER], None),
        ({}, [BILINEAR, DATA], ["shift"]),
        ({}, [], ["shift", "gamma", "aliasing"]),
        ({"flags": cv2.INTER_NEAREST}, ["--filter=nearest", INTEGER], None),
        (
            {"flags": cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP},
            [BILINEAR, DATA, INTEGER],
            ["inverse"],
        ),
        ({"borderMode": cv2.BORDER_REFLECT_101}, [BILINEAR, DATA, INTEGER], ["edge"]),
        ({"borderValue": (255, 255, 255)}, [BILINEAR, DATA, INTEGER], ["edge"]),
    ],
)
def test_opencvs_affine_warp(texwarp, photo, options, words, finding):
    theirs = cv2.warpAffine(photo, TURN, SIZE, **options)
    verdict = texwarp.judge(theirs, "warp", photo, *warp_by(TURN), *words)
    assert verdict.finding == finding
    if finding == ["edge"]:
        assert verdict["interior"]["failed"] == 0 < verdict["edge"]["failed"]


def test_opencvs_perspective_warp_and_remap(texwarp, photo):
    matrix = np.vstack([TURN, [0.001, 0.003, 1]])
    theirs = cv2.warpPerspective(photo, matrix, SIZE)
    words = ["warp", photo, *warp_by(matrix), BILINEAR, DATA]
    assert texwarp.judge(theirs, *words, INTEGER).finding is None
    assert texwarp.judge(theirs, *words).finding == ["shift"]

    np.save(texwarp.folder / "map.npy", POSITIONS)
    theirs = cv2.remap(photo, POSITIONS, None, cv2.INTER_LINEAR)
    verdict = texwarp.judge(theirs, "remap", photo, "--map=map.npy", BILINEAR, DATA)
    assert (verdict.finding, verdict["shift"]) == (["shift"], [0.5, 0.5])


@pytest.mark.parametrize(
    ("resampling", "words", "finding"),
    [
        (Image.NEAREST, ["--filter=nearest"], None),
        (Image.BOX, ["--filter=box", DATA, "--tolerance=1"], None),
        (Image.BILINEAR, [BILINEAR, DATA], ["edge"]),
        (Image.BICUBIC, ["--filter=catmull-rom", DATA], ["edge"]),
        (Image.LANCZOS, [], ["gamma", "edge"]),
    ],
)
def test_pillows_resize(texwarp, photo, resampling, words, finding):
    theirs = np.asarray(Image.fromarray(photo).resize(SMALL, resampling))
    assert (
        texwarp.judge(theirs, "resize", photo, sized(SMALL), *words).finding == finding
    )


def test_pillows_transform(texwarp, photo):
    theirs = Image.fromarray(photo).transform(
        SIZE, Image.AFFINE, FROM_OUTPUT.ravel(), Image.BILINEAR
    )
    verdict = texwarp.judge(
        np.asarray(theirs), "warp", photo, *warp_by(TURN), BILINEAR, DATA
    )
    assert verdict.finding == ["truncation", "edge"]


@pytest.fixture(scope="module")
def of_torch(photo, tmp_path_factory):
    if find_spec("torch") is None:
        give_up("needs torch")
    to_unit = np.array([[2 / SIZE[0], 0, -1], [0, 2 / SIZE[1], -1], [0, 0, 1]])
    theta = to_unit @ np.vstack([FROM_OUTPUT, [0, 0, 1]]) @ np.linalg.inv(to_unit)
    files = [tmp_path_factory.mktemp("torch") / "arrays.npz" for _ in range(2)]
    floats = {
        "image": photo / 255,
        "grid": POSITIONS / SIZE * 2 - 1,
        "theta": theta[:2],
    }
    np.savez(
        files[0],
        small=SMALL,
        large=LARGE,
        **{name: np.float32(own) for name, own in floats.items()},
    )
    subprocess.run(
        [sys.executable, Path(__file__).with_name("torch_results.py"), *files],
        check=True,
    )
    return np.load(files[1])


@pytest.mark.parametrize(
    ("name", "words", "finding"),
    [
        ("enlarged", ["resize", sized(LARGE), BILINEAR], None),
        ("aligned", ["resize", sized(LARGE), BILINEAR], ["align-corners"]),
        ("cast", ["resize", sized(LARGE), BILINEAR], ["truncation"]),
        ("shrunk", ["resize", sized(SMALL), BILINEAR], ["aliasing"]),
        ("antialiased", ["resize", sized(SMALL), BILINEAR], ["edge"]),
        ("bicubic", ["resize", sized(SMALL), "--filter=catmull-rom"], ["edge"]),
        ("nearest", ["resize", sized(SMALL), "--filter=nearest"], ["shift"]),
        ("nearest-exact", ["resize", sized(SMALL), "--filter=nearest"], None),
        ("grid", ["remap", "--map=map.npy", BILINEAR], None),
        ("grid", ["remap", "--map=map.npy"], ["aliasing"]),
        ("grid-aligned", ["remap", "--map=map.npy", BILINEAR], ["align-corners"]),
        ("grid-border", ["remap", "--map=map.npy", BILINEAR], ["edge"]),
        ("affine", ["warp", *warp_by(TURN), BILINEAR], None),
        ("affine-aligned", ["warp", *warp_by(TURN), BILINEAR], ["align-corners"]),
    ],
)
def test_torch(texwarp, photo, of_torch, name, words, finding):
    np.save(texwarp.folder / "map.npy", POSITIONS)
    verdict = texwarp.judge(
        of_torch[name], words[0], np.float32(photo / 255), *words[1:], DATA
    )
    assert verdict.finding == finding


@pytest.fixture
def judge_mesa(texwarp, opengl):
    def judge(texture, theirs, ours, *words, misplace=lambda coordinates: coordinates):
        rng = np.random.default_rng(1)
        coordinates = np.float32(rng.uniform(-0.2, 1.2, (2000, texture.axes)))
        lookups = at(coordinates)
        lookups = Lookups(
            **vars(lookups) | {"detail": np.float32(rng.uniform(-1, 2, (2000, 1)))}
        )
        moved = Lookups(**vars(lookups) | {"coordinates": misplace(coordinates)})
        (texwarp.folder / "texture.ktx2").write_bytes(texture.ktx2())
        np.save(texwarp.folder / "points.npy", lookups.rows())
        options = ["--points=points.npy", "--alpha=separate", *ours.options(), *words]
        return texwarp.judge(
            opengl.sample(texture, theirs, moved), "sample", "texture.ktx2", *options
        ).finding

    return judge


@pytest.mark.parametrize("kind", ["1d", "2d", "3d"])
@pytest.mark.parametrize("filter", ["nearest", "bilinear", "trilinear"])
def test_mesas_floats_pass(judge_mesa, kind, filter):
    sampler = Sampler(
        filter,
        "nearest" if filter == "nearest" else "linear",
        wrap=("mirror", "clamp", "border"),
    )
    assert judge_mesa(Texture(kind), sampler, sampler, DATA) is None


def test_mesas_bytes_need_the_tolerance_of_a_texture_unit(judge_mesa):
    """llvmpipe also rounds after each blend, which costs up to two codes more."""
    texture, sampler = Texture("2d", "rgba8"), Sampler("bilinear")
    assert judge_mesa(texture, sampler, sampler, DATA) == []
    assert judge_mesa(texture, sampler, sampler, DATA, f"--tolerance={3 / 255}") is None


def test_mistakes_in_the_use_of_mesa(judge_mesa):
    floats, sampler = Texture("2d"), Sampler("bilinear")
    clamped = Sampler("bilinear", wrap=("clamp",) * 3)
    assert judge_mesa(floats, clamped, sampler, DATA) == ["edge"]
    assert judge_mesa(floats, sampler, Sampler("trilinear"), DATA) == ["aliasing"]
    assert judge_mesa(
        floats, sampler, sampler, DATA, misplace=lambda at: at * [1, -1] + [0, 1]
    ) == ["flip"]
    assert judge_mesa(
        floats, sampler, sampler, DATA, misplace=lambda at: at + 0.5 / floats.size
    ) == ["shift"]
    assert judge_mesa(Texture("2d", "srgb8"), sampler, sampler, DATA) == ["gamma"]

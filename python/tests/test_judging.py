"""`texwarp.judge` and `texwarp.testing`, on the host."""

import doctest
import json
from pathlib import Path

import numpy as np
import pytest
import texwarp
from PIL import Image
from texwarp.testing import assert_matches

ROOT = Path(__file__).parents[2]
POSITIONS = np.float32(np.dstack(np.indices((9, 11))[::-1]) * 1.7 - 1)
CALLS = {
    "resize": [(11, 9)],
    "warp": [[[0.6, 0.2, 1], [-0.1, 0.7, 0]], (11, 9)],
    "remap": [POSITIONS],
    "sample": [POSITIONS.reshape(-1, 2) / 16],
    "blur": [1.5],
    "mips": [],
    "sat": [],
}
FOR_A_MODEL = {
    "out_layout": "NCHW",
    "dtype": "float16",
    "mean": [0.4, 0.5, 0.6],
    "std": 0.25,
}


def passes_its_own(function, *arguments, **keywords):
    theirs = function(*arguments, **keywords)
    verdict = texwarp.judge(theirs, function, *arguments, **keywords)
    assert verdict and verdict.unjudged <= verdict.pixels / 2, verdict
    return verdict


@pytest.mark.parametrize("name", CALLS)
@pytest.mark.parametrize("dtype", ["u1", "f2", "i2", "f8"])
def test_our_own_results_pass_in_every_arrangement(backend, noise, name, dtype):
    function, stack = (
        getattr(texwarp, name),
        noise(2, 16, 20, 7, dtype="u1").astype(dtype),
    )
    for image, keywords in [
        (stack[0, ..., 0], {}),
        (stack[..., :4], {}),
        ([stack[0], stack[1, ::-1, 4:]], {}),
        (stack.transpose(0, 3, 1, 2), {"layout": "NCHW"}),
    ]:
        passes_its_own(function, image, *CALLS[name], backend=backend, **keywords)


def test_conversions_missing_data_and_a_value_for_each_image(noise):
    frames = noise(2, 16, 20, 3)
    passes_its_own(texwarp.warp, frames, size=(9, 9), rotate=[5, 50], **FOR_A_MODEL)
    passes_its_own(texwarp.mips, frames[0], rip=True)
    passes_its_own(texwarp.mips, frames[0], normal_map=True)
    passes_its_own(
        texwarp.resize, frames[0, ..., 0] // 32, (9, 9), nodata=0, color="data"
    )
    passes_its_own(texwarp.blur, np.ma.masked_less(frames[0, ..., 0], 40), 1)
    theirs = texwarp.resize(frames, (9, 9), color="data", **FOR_A_MODEL)
    assert texwarp.judge(
        theirs, texwarp.resize, frames, (9, 9), **FOR_A_MODEL
    ).causes == ["gamma"]


def test_methods_of_a_texture_and_scenes(noise):
    texture, cube = (
        texwarp.Texture(noise(16, 32, 3)),
        texwarp.Texture(noise(6, 8, 8, 3), kind="cube"),
    )
    passes_its_own(texture.warp, *CALLS["warp"])
    passes_its_own(texture.panorama, (6, 6))
    passes_its_own(cube.panorama, size=(16, 8))
    passes_its_own(cube.sample, noise(50, 3, dtype="f4") - 0.5)
    scene = [ROOT / "data/scenes/house.obj", (32, 24)]
    passes_its_own(texwarp.render, *scene, filter="trilinear")
    assert texwarp.judge(
        texwarp.render(*scene)[::-1], texwarp.render, *scene
    ).causes == ["flip"]


def test_a_verdict_has_the_figures_of_its_json_and_each_error(noise):
    image = noise(30, 40, 3)
    theirs = Image.fromarray(image).resize((16, 12), Image.BOX)
    verdict = texwarp.judge(theirs, texwarp.resize, image, (16, 12), filter="box")
    assert (
        not verdict and verdict.causes == ["gamma"] and str(verdict).startswith("FAIL")
    )
    for key, value in json.loads(verdict.to_json()).items():
        if key in ("interior", "edge"):
            assert value == {
                name: getattr(getattr(verdict, key), name) for name in value
            }
        elif key == "worst":
            assert value == [vars(pixel) for pixel in verdict.worst]
        elif key not in ("version", "tolerance"):
            assert value == getattr(verdict, key)
    (errors,) = verdict.errors
    assert (
        abs(
            errors - (np.int16(theirs) - texwarp.resize(image, (16, 12), filter="box"))
        ).max()
        < 0.55
    )
    assert errors.mean((0, 1)).tolist() == pytest.approx(verdict.mean_error, rel=1e-4)


def test_assert_matches_raises_the_verdict(noise):
    image, call = noise(12, 12, 3), {"size": (9, 9), "color": "data"}
    floored = np.uint8(texwarp.resize(np.float32(image), **call).clip(0, 255))
    with pytest.raises(AssertionError, match="truncation: it rounds down"):
        assert_matches(floored, texwarp.resize, image, **call)
    assert_matches(floored, texwarp.resize, image, tolerance=1, **call)


IMAGE = np.zeros((8, 8, 3), "u1")


@pytest.mark.parametrize(
    ("theirs", "function", "keywords", "error", "words"),
    [
        (
            IMAGE.T,
            texwarp.resize,
            {"scale": 1},
            ValueError,
            r"\(3, 8, 8\), and the result \(8, 8, 3\)",
        ),
        ([IMAGE] * 2, texwarp.sat, {}, ValueError, "2 arrays, and the result 1"),
        ([], texwarp.mips, {}, ValueError, "0 arrays"),
        (IMAGE, texwarp.resize, {"scale": 1, "out": IMAGE.copy()}, TypeError, "no out"),
        (IMAGE, texwarp.resize, {"scale": 1, "dtype": "f4"}, TypeError, "dtype"),
        (
            IMAGE,
            texwarp.resize,
            {"scale": 1, "tolerance": "near"},
            ValueError,
            "texture-unit",
        ),
        (IMAGE, texwarp.resize, {"sise": 1}, TypeError, "sise"),
        (IMAGE, texwarp.mips, {"compress": "bc1"}, TypeError, "blocks"),
        (IMAGE, np.flip, {}, TypeError, "one of texwarp's"),
    ],
)
def test_a_wrong_call_names_its_cause(theirs, function, keywords, error, words):
    with pytest.raises(error, match=words):
        texwarp.judge(theirs, function, IMAGE, **keywords)


@pytest.mark.parametrize("function", [texwarp.judge, assert_matches])
def test_the_examples_run(function):
    names = {"np": np, "texwarp": texwarp}
    example = doctest.DocTestParser().get_doctest(function.__doc__, names, "", None, 0)
    outcome = doctest.DocTestRunner().run(example)
    assert outcome.attempted > 0 and outcome.failed == 0

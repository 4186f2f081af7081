"""The signatures, which editors and help() show."""

import doctest
import inspect
import pickle
import pydoc
import re
import subprocess
import sys
import typing
from pathlib import Path

import numpy as np
import pytest
import texwarp
from schema import SIGNATURES
from texwarp import Texture

ROOT = Path(__file__).parents[2]
FUNCTIONS = [getattr(texwarp, name) for name in SIGNATURES.keys() - {"panorama"}]
METHODS = [
    Texture.warp,
    Texture.resize,
    Texture.remap,
    Texture.sample,
    Texture.panorama,
]
NO_FLAGS = {
    *(
        "self",
        "image",
        "scene",
        "source",
        "kind",
        "backend",
        "device",
        "threads",
        "verify",
    ),
    *("layout", "out_layout", "dtype", "mean", "std", "out", "stream"),
    *("sources", "errors", "to_device"),
}


def literals(hint):
    if typing.get_origin(hint) is typing.Literal:
        return set(typing.get_args(hint))
    return set().union(*map(literals, typing.get_args(hint)))


@pytest.mark.parametrize(
    "function", FUNCTIONS + METHODS, ids=lambda each: each.__qualname__
)
def test_a_signature_has_the_keywords_choices_and_defaults_of_the_flags(function):
    keywords = dict(SIGNATURES[function.__name__].keywords)
    if function in METHODS:
        keywords.pop("color", None), keywords.pop("alpha", None)
    parameters = inspect.signature(function).parameters
    assert parameters.keys() - NO_FLAGS == keywords.keys()
    hints = typing.get_type_hints(
        function.__init__ if function is Texture else function
    )
    assert "return" in hints and parameters.keys() - {"self"} <= hints.keys()
    for name, keyword in keywords.items():
        assert literals(hints[name]) == set(keyword.choices), name
        # A Pillow image chooses its filter, a scene whether it is affine, and match whether a file is turned.
        if (
            name not in ("filter", "affine", "upright")
            or parameters[name].default is not None
        ):
            assert parameters[name].default in (
                keyword.default,
                inspect.Parameter.empty,
            ), name


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda each: each.__name__)
def test_each_docstring_has_an_example_that_runs(function, monkeypatch):
    monkeypatch.chdir(ROOT)
    names = {"np": np, "texwarp": texwarp}
    example = doctest.DocTestParser().get_doctest(
        function.__doc__, names, function.__name__, None, 0
    )
    outcome = doctest.DocTestRunner().run(example)
    assert outcome.attempted > 0 and outcome.failed == 0


@pytest.mark.parametrize(
    "function", [*FUNCTIONS, Texture.warp], ids=lambda each: each.__qualname__
)
def test_a_function_is_pickled_by_name_and_has_its_help(function):
    assert pickle.loads(pickle.dumps(function)) is function
    text = pydoc.render_doc(function, renderer=pydoc.plaintext)
    assert function.__doc__.splitlines()[0] in text
    assert all(
        f"{name}: " in text
        for name in inspect.signature(function).parameters.keys() - {"self"}
    )


@pytest.mark.parametrize(
    ("positional", "named", "words"),
    [
        ((), {}, "missing 2 required positional arguments"),
        ((0,), {"filter": "nearest"}, "missing 1 required positional argument"),
        ((0, 0, 0), {}, "takes 2 positional arguments but 3 were given"),
        ((0, 0), {"image": 0}, "got multiple values for argument 'image'"),
        ((0, 0), {"shade": 0}, "got an unexpected keyword argument 'shade'"),
    ],
)
def test_arguments_that_do_not_fit_get_pythons_errors(positional, named, words):
    with pytest.raises(TypeError, match=rf"remap\(\) {words}"):
        texwarp.remap(*positional, **named)


def test_names_and_choices_need_not_be_literals():
    keywords = {"image": np.uint8([[1, 2]]), "size": (4, 1), "filter": "nearest"}
    made = {name.upper().lower(): value for name, value in keywords.items()}
    made["filter"] = "NEAREST".lower()
    assert texwarp.resize(**made).tolist() == [[1, 1, 2, 2]]


def test_a_type_checker_knows_the_results_and_refuses_a_wrong_choice(tmp_path):
    pytest.importorskip("mypy")
    (tmp_path / "use.py").write_text(
        """
import numpy as np, texwarp
image = np.zeros((4, 4), np.uint8)
def use(held: texwarp.DeviceArray, foreign: memoryview) -> None:
    reveal_type(texwarp.resize(image, (2, 2)))
    reveal_type(texwarp.mips(image))
    reveal_type(texwarp.warp(held, rotate=3))
    texwarp.warp(foreign, rotate=3).shape
    texwarp.resize(image, (2, 2), filter="soft")
"""
    )
    command = [sys.executable, "-m", "mypy", "use.py"]
    said = subprocess.run(
        command, cwd=tmp_path, capture_output=True, text=True, check=False
    ).stdout
    kinds = re.findall(r'Revealed type is "(?:\w+\.)*(\w+)', said)
    assert kinds == ["ndarray", "list", "DeviceArray"], said
    assert said.count("error:") == 1 and "use.py:9: error" in said, said

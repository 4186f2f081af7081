"""The functions as torch's own machinery sees them."""

import subprocess
import sys

import pytest
import texwarp.torch as tw
import torch
import torch.nn.functional as F
from cases import DTYPES, NAMES, STRIDES, Recorder, case, grid, images
from gpu import assert_same


@pytest.fixture(autouse=True)
def fresh_compiler(tmp_path, monkeypatch):
    monkeypatch.setenv("TORCHINDUCTOR_CACHE_DIR", str(tmp_path))
    torch.compiler.reset()


@pytest.mark.parametrize(
    ("strides", "dtype", "count"),
    [*zip([*STRIDES, "contiguous"], DTYPES, [2] * 4), ("contiguous", torch.float32, 0)],
    ids=str,
)
@pytest.mark.parametrize("name", NAMES)
def test_each_is_made_of_our_operators_which_pass_opcheck(name, strides, dtype, count):
    function, arguments = case(name, count, dtype=dtype)
    arguments = STRIDES[strides](arguments)
    leaves = [] if dtype == torch.uint8 else arguments[: 1 + (name != "interpolate")]
    for leaf in leaves:
        leaf.requires_grad_()
    with Recorder() as recorder:
        function(*arguments)
    calls = [
        call for call in recorder.calls if call[0] != torch.ops.aten.detach.default
    ]
    assert len(calls) == 1 + (function is tw.texture)
    for operator, given in calls:
        assert operator.namespace == "texwarp"
        assert torch.Tag.cudagraph_unsafe in operator.tags
        assert set(torch.library.opcheck(operator, given).values()) == {"SUCCESS"}


def pipeline(x, positions, matrices, cubes, directions):
    x = tw.interpolate(x + 1, scale_factor=0.7)
    x = tw.warp(x, matrices, (x.shape[2] + 1, 9), padding_mode="border")
    x = tw.grid_sample(2 * x, positions) + tw.texture(x, positions)
    return x + tw.texture(cubes, directions)


def inputs_of_pipeline(count, side):
    return (
        images(count, 3, side, side + 3),
        grid(count),
        case("warp", count)[1][1],
        *case("cube", count)[1][:2],
    )


def test_a_whole_graph_compiles_with_its_backward_pass():
    given = [own.requires_grad_() for own in inputs_of_pipeline(2, 20)]
    results = [torch.compile(pipeline, fullgraph=True)(*given), pipeline(*given)]
    assert_same(*results)
    assert_same(*(torch.autograd.grad(own.sum(), given) for own in results))


def test_one_graph_serves_every_size():
    compiled = torch.compile(
        pipeline, fullgraph=True, dynamic=True, backend="aot_eager"
    )
    for index, (count, side) in enumerate([(4, 20), (9, 31), (2, 50)]):
        given = inputs_of_pipeline(count, side)
        with torch.compiler.set_stance("fail_on_recompile" if index else "default"):
            assert_same(compiled(*given), pipeline(*given))


@pytest.mark.parametrize("is_compiled", [False, True])
def test_autocast_gives_torchs_types_and_keeps_positions_exact(is_compiled):
    x, positions = images(2, 3, 300, 300), grid(2)
    half = x.bfloat16()

    def run(module, *options):
        with torch.autocast("cpu"):
            return [
                module.grid_sample(x, positions, *options),
                module.grid_sample(half, positions, *options),
                module.interpolate(half, 40, mode="bilinear", antialias=False),
            ]

    ours = (
        torch.compile(run, fullgraph=True, backend="aot_eager") if is_compiled else run
    )
    options = ("bilinear", "zeros", False)
    for own, theirs in zip(ours(tw, *options), run(F, *options), strict=True):
        error = 1e-4 if own.dtype == torch.float32 else 1e-2
        torch.testing.assert_close(own, theirs, rtol=0, atol=error)


def test_inference_mode_and_resizable_storage():
    with torch.inference_mode():
        assert tw.interpolate(torch.ones(1, 1, 8, 8), 1).item() == 1
    x = images(1, 1, 8, 8)
    assert tw.interpolate(x, 4).untyped_storage().resizable()
    assert x.untyped_storage().resizable()


def test_torch_is_optional():
    code = """
import sys, texwarp
assert "torch" not in sys.modules
sys.modules["torch"] = None
assert texwarp.resize(memoryview(bytes(4)).cast("B", (2, 2)), (1, 1)).shape == (1, 1)
import texwarp.torch
"""
    run = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=False
    )
    assert run.stderr.endswith(
        "texwarp.torch needs torch: pip install '.[torch]' in texwarp's folder\n"
    )

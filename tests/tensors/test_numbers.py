"""texwarp.torch beside the functions that it stands in for, on the CPU."""

import doctest
import random
from pathlib import Path

import kornia
import pytest
import texwarp
import texwarp.torch as tw
import torch
import torch.nn.functional as F
from cases import DTYPES, NAMES, STRIDES, case, grid, images, matrices
from gpu import assert_same
from texwarp.torch import _calls

PADDINGS = ["zeros", "border", "reflection"]


def assert_near(ours, theirs, error=2e-5):
    torch.testing.assert_close(ours, theirs, rtol=0, atol=error)


@pytest.fixture(params=[{"verify": True}, {"backend": "golden"}], ids=str)
def with_golden(request, monkeypatch):
    """Every call is judged by the golden model, or else made by it."""
    monkeypatch.setattr(
        _calls, "engine_keywords", lambda _: {"backend": "cpu", **request.param}
    )


def geometries(count):
    """Sizes from 1 up, and factors that leave a part of the image over."""
    rng = random.Random(1)

    def side():
        return rng.choice([1, 2, rng.randint(3, 12), rng.randint(13, 90)])

    for _ in range(count):
        x = images(1, rng.choice([1, 2, 3, 4, 6]), side(), side())
        factors = [rng.uniform(max(0.1, 1 / own), 3) for own in x.shape[2:]]
        if rng.random() < 0.6:
            yield x, {"size": (side(), side())}
        else:
            yield (
                x,
                {"scale_factor": factors, "recompute_scale_factor": rng.random() < 0.3},
            )


@pytest.mark.usefixtures("with_golden")
@pytest.mark.parametrize(
    ("mode", "antialias"),
    [
        ("bilinear", True),
        ("bicubic", True),
        ("lanczos", True),
        ("bilinear", False),
        ("bicubic", False),
        ("nearest", False),
        ("nearest-exact", False),
        ("area", False),
    ],
)
def test_interpolate_gives_torchs_numbers(mode, antialias):
    for x, geometry in geometries(100):
        options = {"mode": mode, "antialias": antialias, **geometry}
        ours, theirs = tw.interpolate(x, **options), F.interpolate(x, **options)
        # Where a factor happens to keep a side or double it, each of these kernels of torch's has its own shortcut.
        has_shortcut = any(
            side in (own, 2 * own) for side, own in zip(theirs.shape[2:], x.shape[2:])
        )
        if antialias or "size" in geometry or not has_shortcut:
            assert_near(ours, theirs)


@pytest.mark.usefixtures("with_golden")
@pytest.mark.parametrize("mode", ["bilinear", "bicubic"])
def test_aligned_corners(mode):
    for x, geometry in geometries(60):
        options = {"mode": mode, "antialias": False, "align_corners": True, **geometry}
        assert_near(tw.interpolate(x, **options), F.interpolate(x, **options))
    # With antialiasing torch moves the corners, and we keep them.
    ramp = torch.arange(41.0).expand(1, 1, 41, 41)
    small = tw.interpolate(ramp, 11, mode=mode, align_corners=True)
    assert_near(small[0, 0, 0, 2:-2], torch.arange(8.0, 33, 4))


@pytest.mark.parametrize("align_corners", [False, True])
@pytest.mark.parametrize("padding_mode", PADDINGS)
@pytest.mark.parametrize("mode", ["bilinear", "nearest"])
@pytest.mark.parametrize("size", [(13, 22), (1, 9), (2, 1)])
def test_grid_sample_gives_torchs_numbers(size, mode, padding_mode, align_corners):
    x, positions = images(2, 4, *size), 1.5 * torch.randn(2, 17, 19, 2)
    options = (mode, padding_mode, align_corners)
    assert_near(
        tw.grid_sample(x, positions, *options), F.grid_sample(x, positions, *options)
    )


@pytest.mark.parametrize("align_corners", [False, True])
@pytest.mark.parametrize("padding_mode", PADDINGS)
@pytest.mark.parametrize("rows", [2, 3])
def test_warp_gives_kornias_numbers(rows, padding_mode, align_corners):
    theirs = (
        kornia.geometry.warp_affine if rows == 2 else kornia.geometry.warp_perspective
    )
    x, call = (
        images(3, 2, 30, 40),
        (matrices(3, rows), (20, 24), "bilinear", padding_mode),
    )
    assert_near(
        tw.warp(x, *call, align_corners=align_corners),
        theirs(x, *call, align_corners=align_corners),
        1e-4,
    )


@pytest.mark.parametrize("mode", ["aniso", "trilinear", "ewa", "lanczos3"])
def test_stripes_do_not_alias(mode):
    stripes = (torch.arange(200) % 2.0).expand(1, 1, 200, 200)
    theta = torch.tensor([[[0.7, 0.1, 0], [-0.1, 0.7, 0]]])
    positions = F.affine_grid(theta, (1, 1, 19, 19), False)
    assert F.grid_sample(stripes, positions, align_corners=False).std() > 0.2
    steps = (theta[0, :, :2] / 19).flatten().expand(1, 19, 19, 4)
    shrink = torch.tensor([[[0.13, 0.01, -4], [-0.01, 0.13, -2]]])
    for result in (
        tw.grid_sample(stripes, positions, mode),
        tw.warp(stripes, shrink, 16, mode),
        tw.texture(stripes, (positions + 1) / 2, steps, mode),
    ):
        assert_near(result, torch.full_like(result, 0.5), 0.01)


@pytest.mark.parametrize("mode", ["aniso", "ewa", "trilinear", "bilinear", "nearest"])
@pytest.mark.parametrize("has_derivatives", [False, True])
@pytest.mark.parametrize("name", ["texture", "cube"])
def test_texture_is_the_plain_lookup(name, has_derivatives, mode):
    _, (tex, uv, derivatives) = case(name, channels=4)
    ours = tw.texture(tex, uv, derivatives if has_derivatives else None, mode)
    by_axis = derivatives.unflatten(3, (-1, 2)).transpose(3, 4).flatten(3)
    points = torch.cat([uv, by_axis], 3) if has_derivatives else uv
    for index, own in enumerate(tex.movedim(-3, -1).numpy()):
        kind = "cube" if name == "cube" else "2d"
        plain = texwarp.Texture(own, kind=kind, color="data", alpha="separate")
        expected = plain.sample(points[index].flatten(0, 1), filter=mode, wrap="repeat")
        assert_same(ours[index].flatten(1).T, torch.from_numpy(expected))


@pytest.mark.usefixtures("with_golden")
@pytest.mark.parametrize("dtype", DTYPES, ids=str)
@pytest.mark.parametrize("name", NAMES)
def test_each_type_gives_the_rounded_result_of_float32(name, dtype):
    function, (x, *rest) = case(name, channels=6, dtype=dtype)
    result = function(x, *rest)
    assert result.dtype == dtype
    # The levels of a pyramid are rounded too.
    error = 1 if dtype == torch.uint8 else torch.finfo(dtype).eps
    assert_near(result.float(), function(x.float(), *rest), error)


@pytest.mark.parametrize(
    "dtype", [torch.float16, torch.bfloat16, torch.float64], ids=str
)
@pytest.mark.parametrize("name", NAMES[1:])
def test_coordinates_may_have_any_float_type(name, dtype):
    function, (x, *rest) = case(name)
    given = [own.to(dtype) if torch.is_tensor(own) else own for own in rest]
    widened = [own.float() if torch.is_tensor(own) else own for own in given]
    assert_same(function(x, *given), function(x, *widened))


def test_bfloat16_rounds_as_torch_does():
    bits = torch.randint(-(2**31), 2**31, (1, 1, 64, 1024), dtype=torch.int32)
    bits[..., ::2] = bits[..., ::2] & ~0xFFFF | 0x8000
    numbers = bits.view(torch.float32)
    numbers[0, 0, 0, :3] = torch.tensor([torch.inf, -torch.inf, torch.nan])
    out = torch.empty_like(numbers, dtype=torch.bfloat16)
    texwarp.resize(
        numbers, scale=1, filter="nearest", layout="NCHW", dtype=out.dtype, out=out
    )
    assert_same(out, numbers.bfloat16())


@pytest.mark.parametrize("dtype", DTYPES, ids=str)
@pytest.mark.parametrize("strides", ["channels_last", "with_gaps"])
@pytest.mark.parametrize("name", NAMES)
def test_strides_change_no_number(name, strides, dtype):
    function, arguments = case(name, channels=7, dtype=dtype)
    result = function(*STRIDES[strides](arguments))
    assert_same(result, function(*arguments))
    is_last = (name, strides) == ("interpolate", "channels_last")
    assert result.is_contiguous(
        memory_format=torch.channels_last if is_last else torch.contiguous_format
    )


@pytest.mark.parametrize("channels", [1, 2, 4, 2048, 4099])
@pytest.mark.parametrize("name", NAMES)
def test_each_channel_is_filtered_alone(name, channels):
    function, (x, *rest) = case(name, channels=channels)
    x = 8 * x - 4
    result = function(x, *rest)
    for channel in {0, channels // 2, channels - 1}:
        alone = function(x.narrow(-3, channel, 1), *rest)
        assert_same(result[:, channel : channel + 1], alone)


@pytest.mark.parametrize(("count", "channels"), [(0, 3), (2, 0)])
@pytest.mark.parametrize("name", NAMES)
def test_an_empty_batch_gives_an_empty_result(name, count, channels):
    function, arguments = case(name, count, channels)
    assert function(*arguments).shape == (count, channels, 5, 7)


@pytest.mark.parametrize(
    ("name", "shared"), [("grid_sample", 1), ("warp", 1), ("texture", 0), ("cube", 0)]
)
def test_one_item_serves_a_batch(name, shared):
    function, arguments = case(name, 3)
    one, results = arguments[shared][:1], []
    for arguments[shared] in (one, one.expand(3, *one.shape[1:]), torch.cat([one] * 3)):
        results.append(function(*arguments))
    assert_same(results[0], results[2])
    assert_same(results[1], results[2])


def test_many_cubes_are_looked_up_each_on_its_own():
    function, arguments = case("cube", 8)
    alone = [function(*(own[index, None] for own in arguments)) for index in range(8)]
    assert_same(function(*arguments), torch.cat(alone))


def test_nearest_passes_labels():
    labels = torch.randint(-(2**62), 2**62, (2, 1, 12, 12))
    assert_same(tw.interpolate(labels, 4, mode="nearest"), labels[..., ::3, ::3])


def test_the_example_in_the_manual():
    page, names = (Path(__file__).parents[2] / "docs/torch.md").read_text(), {}
    exec(page.split("```python\n")[1].split("```")[0], names)  # noqa: S102
    assert names["view"].shape == names["corner"].shape == (8, 3, 64, 64)


def test_the_examples_in_the_help():
    outcome = doctest.testmod(tw, extraglobs={"texwarp": texwarp})
    assert outcome.attempted >= 4 and not outcome.failed


X, CUBES = torch.zeros(2, 3, 8, 8), torch.zeros(2, 6, 3, 8, 8)


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (
            lambda: tw.interpolate(X[0], 4),
            ValueError,
            r"x is N x C x H x W, not of shape \(3, 8, 8\)",
        ),
        (lambda: tw.interpolate(X.numpy(), 4), TypeError, "x is a tensor"),
        (lambda: tw.interpolate(X), ValueError, "exactly one of size and scale_factor"),
        (lambda: tw.interpolate(X, (4, 4, 4)), ValueError, "height, width"),
        (lambda: tw.interpolate(X, 4.5), TypeError, "size holds whole numbers"),
        (lambda: tw.interpolate(X, -1), ValueError, "negative"),
        (lambda: tw.interpolate(X, scale_factor=0.01), ValueError, "empty"),
        (lambda: tw.interpolate(X, scale_factor=torch.nan), ValueError, "positive"),
        (lambda: tw.interpolate(X[..., :0], 4), ValueError, "empty"),
        (
            lambda: tw.interpolate(X, 4, mode="trilinear"),
            ValueError,
            "mode is one of bilinear",
        ),
        (
            lambda: tw.interpolate(X, 4, mode="area", align_corners=True),
            ValueError,
            "align_corners",
        ),
        (lambda: tw.interpolate(X.long(), 4), TypeError, "int64 holds labels"),
        (lambda: tw.interpolate(X.cfloat(), 4), TypeError, "not complex64"),
        (lambda: tw.grid_sample(X, grid(3)), ValueError, "each of the 2, not 3"),
        (lambda: tw.grid_sample(X, grid(2).long()), TypeError, "grid holds floats"),
        (lambda: tw.grid_sample(X, X), ValueError, "grid is N x H x W x 2"),
        (lambda: tw.grid_sample(X, grid(2).to("meta")), ValueError, "grid is on meta"),
        (
            lambda: tw.warp(X, matrices(2), 4, padding_mode="fill"),
            ValueError,
            "one of zeros",
        ),
        (lambda: tw.warp(X, torch.eye(3), 4), ValueError, "N x 2 x 3 or N x 3 x 3"),
        (lambda: tw.warp(X, torch.zeros(2, 2, 3), 4), ValueError, "singular"),
        (lambda: tw.texture(CUBES, grid(2)), ValueError, "uv is N x H x W x 3"),
        (lambda: tw.texture(CUBES[..., 1:], grid(2)), ValueError, "N x 6 x C x S x S"),
        (
            lambda: tw.texture(X, grid(2), torch.zeros(2, 5, 6, 4)),
            ValueError,
            "like uv",
        ),
        (lambda: tw.texture(X.short(), grid(2)), TypeError, "floats or uint8"),
        (lambda: tw.texture(X, grid(2), wrap="wrap"), ValueError, "wrap is one of"),
    ],
)
def test_a_mistake_is_named(call, error, words):
    with pytest.raises(error, match=words):
        call()

"""Backward passes, against torch's and against their own definition."""

import kornia.geometry.transform as kornia
import pytest
import texwarp.torch as tw
import torch
import torch.nn.functional as F
from cases import NAMES, STRIDES, Recorder, case, grid, images, matrices
from gpu import assert_same, download, ledger, upload
from texwarp.torch import _calls
from torch.testing import assert_close

PADDINGS = ["zeros", "border", "reflection"]
MODES = ["nearest", "bilinear", "bicubic", "trilinear", "aniso", "ewa", "lanczos3"]
LOOKUPS = NAMES[1:]


def gradients(function, arguments, by_result=None, **options):
    """By the image, and by the coordinates if there are any."""
    leaves = [
        own.detach().requires_grad_()
        for own in arguments[:2]
        if isinstance(own, torch.Tensor)
    ]
    result = function(*leaves, *arguments[len(leaves) :], **options)
    if by_result is None:
        by_result = noise_like(result)
    return torch.autograd.grad(result, leaves, by_result)


def noise_like(result):
    generator = torch.Generator().manual_seed(2)
    return torch.randn(result.shape, generator=generator).to(result.dtype)


def assert_near(ours, theirs, share=1e-4):
    for own, other in zip(ours, theirs, strict=True):
        assert other.abs().max() > 0
        assert_close(own, other, rtol=0, atol=share * other.abs().max().item())


@pytest.mark.parametrize("size", [(5, 7), (40, 31), (1, 18)])
@pytest.mark.parametrize(
    ("mode", "antialias"),
    [
        *((mode, own) for mode in ("bilinear", "bicubic") for own in (False, True)),
        *((mode, False) for mode in ("nearest", "nearest-exact", "area")),
    ],
)
def test_interpolate_has_torchs(mode, antialias, size):
    call = [images(2, 5, 13, 18), size]
    options = {"mode": mode, "antialias": antialias}
    assert_near(*(gradients(own.interpolate, call, **options) for own in (tw, F)))


@pytest.mark.parametrize("align_corners", [False, True])
@pytest.mark.parametrize("padding", PADDINGS)
@pytest.mark.parametrize("channels", [1, 3, 6])
def test_bilinear_grid_sample_has_torchs(channels, padding, align_corners):
    positions = 1.7 * grid(2, 21, 37)
    call = [images(2, channels, 14, 18), positions, "bilinear", padding, align_corners]
    assert_near(gradients(tw.grid_sample, call), gradients(F.grid_sample, call))


@pytest.mark.parametrize("padding", PADDINGS)
@pytest.mark.parametrize("rows", [2, 3])
def test_bilinear_warp_has_kornias(rows, padding):
    theirs = kornia.warp_affine if rows == 2 else kornia.warp_perspective
    call = [images(2, 3, 30, 40), matrices(2, rows), (15, 17), "bilinear", padding]
    assert_near(gradients(tw.warp, call), gradients(theirs, call), 1e-3)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("name", LOOKUPS)
def test_the_images_is_the_adjoint_and_has_the_forward_pass_as_its_own(name, mode):
    function, (x, *rest) = case(name, channels=5)
    result = function(x.requires_grad_(), *rest, mode=mode)
    y = noise_like(result).requires_grad_()
    [by_x] = torch.autograd.grad(result, x, y, create_graph=True)
    assert_close((result * y).sum(), (x * by_x).sum(), rtol=0, atol=1e-4)
    assert_same(torch.autograd.grad(by_x, y, x)[0], result)


@pytest.mark.parametrize("name", ["interpolate", "grid_sample"])
def test_a_gradient_penalty_is_that_through_a_plain_matrix(name):
    """The penalty also has a gradient by the grid, which is checked by a finite difference."""
    function, (x, where) = case(name, 1, 1)
    options = {} if name == "interpolate" else {"mode": "bilinear"}

    def by_x(linear, x):
        [own] = torch.autograd.grad(linear(x).pow(3).sum(), x, create_graph=True)
        return own

    def penalty(x, where):
        return by_x(lambda x: function(x, where, **options), x).square().sum()

    basis = torch.eye(x.numel()).view(-1, *x.shape[1:])
    matrix = function(basis, where, **options).flatten(1)
    plain = by_x(lambda x: x.flatten() @ matrix, x.requires_grad_()).square().sum()
    ours = gradients(penalty, [x, where], torch.tensor(1.0))
    assert_near(ours[:1], torch.autograd.grad(plain, x))
    if name == "grid_sample":
        step = 2e-4 * ours[1].sign()
        difference = penalty(x, where + step) - penalty(x, where - step)
        assert_close(difference / 2, (ours[1] * step).sum(), rtol=0.02, atol=0)


@pytest.mark.parametrize("mode", ["bicubic", "trilinear", "aniso", "ewa", "lanczos3"])
@pytest.mark.parametrize("name", ["texture", "cube"])
def test_that_by_uv_is_a_finite_difference(name, mode):
    function, (tex, uv, derivatives) = case(name)
    by_result = noise_like(function(tex, uv))
    _, by_uv = gradients(function, [tex, uv, derivatives], by_result, mode=mode)
    # A cube's footprint depends on the direction, unless it has none.
    if name == "cube":
        derivatives = None
        _, by_uv = gradients(function, [tex, uv], by_result, mode=mode)
    step = 3e-4 * torch.randn_like(uv)
    ahead, behind = (
        function(tex, uv + own, derivatives, mode) for own in (step, -step)
    )
    differences = ((ahead - behind) * by_result).sum(1) / 2
    # A few steps cross a kink.
    errors = (differences - (by_uv * step).sum(-1)).abs()
    assert errors.quantile(0.9) < 0.01 * differences.abs().mean()


@pytest.mark.parametrize("strides", STRIDES)
@pytest.mark.parametrize("name", LOOKUPS)
def test_that_of_a_batch_of_one_is_the_sum_over_its_uses(name, strides):
    function, arguments = case(name, 3, 5)
    arguments = STRIDES[strides](arguments)
    shared = 0 if name in ("texture", "cube") else 1
    one, many = list(arguments), list(arguments)
    one[shared] = arguments[shared][:1]
    many[shared] = one[shared].expand_as(arguments[shared]).clone()
    expected = list(gradients(function, many))
    expected[shared] = expected[shared].sum(0, keepdim=True)
    assert_near(gradients(function, one), expected, 1e-5)


@pytest.mark.parametrize("name", NAMES)
def test_strides_change_no_byte(name):
    function, arguments = case(name)
    by_result = noise_like(function(*arguments))
    expected = gradients(function, arguments, by_result)
    for restride in STRIDES.values():
        [own] = restride([by_result])
        assert_same(gradients(function, restride(arguments), own), expected)
    # That of a sum is one number, repeated.
    ones = torch.ones(()).expand_as(by_result)
    assert_same(*(gradients(function, arguments, own) for own in (ones, ones.clone())))


@pytest.mark.parametrize(
    "dtype", [torch.float16, torch.bfloat16, torch.float64], ids=str
)
@pytest.mark.parametrize("name", NAMES)
def test_each_has_the_type_of_its_tensor(name, dtype):
    function, (x, *rest) = case(name, dtype=dtype)
    by_result = noise_like(function(x, *rest))
    ours = gradients(function, [x, *rest], by_result)
    assert [own.dtype for own in ours] == [dtype, torch.float32][: len(ours)]
    wide = gradients(function, [x.float(), *rest], by_result.float())
    assert_near([own.float() for own in ours], wide, 1e-2)


@pytest.mark.parametrize("name", NAMES)
def test_an_empty_batch_has_empty_ones(name):
    function, arguments = case(name, 0)
    for own, argument in zip(gradients(function, arguments), arguments):
        assert own.shape == argument.shape


@pytest.mark.parametrize("name", NAMES)
def test_a_scaled_loss_keeps_its_precision_and_an_overflow_shows(name):
    function, arguments = case(name)
    by_result = noise_like(function(*arguments))
    expected = gradients(function, arguments, by_result)
    for scale in (2.0**-70, 2.0**70):
        ours = gradients(function, arguments, scale * by_result)
        assert_same([own / scale for own in ours], list(expected))
    for number in (torch.inf, torch.nan):
        by_result[1, 0, 2, 3] = number
        for own, clean in zip(gradients(function, arguments, by_result), expected):
            assert not own[1].isfinite().all()
            assert_same(own[0], clean[0])


def test_any_number_of_threads_gives_the_same_bytes():
    call, threads = [images(2, 3, 90, 70), grid(2, 200, 300)], torch.get_num_threads()
    results = []
    for count in (1, 2, 5):
        torch.set_num_threads(count)
        results.append(gradients(tw.grid_sample, call))
    torch.set_num_threads(threads)
    assert_same(results[1:], results[:1] * 2)


@pytest.mark.parametrize(("index", "wanted"), [(0, "adjoint"), (1, "slopes")])
@pytest.mark.parametrize("name", LOOKUPS)
def test_only_what_is_asked_for_is_computed(name, index, wanted):
    function, arguments = case(name)
    arguments[index].requires_grad_()
    result = function(*arguments)
    with Recorder() as recorder:
        result.backward(torch.ones_like(result))
    ours = [str(own) for own, _ in recorder.calls if own.namespace == "texwarp"]
    assert ours == [f"texwarp.lookup_{wanted}.default"]


def test_what_has_no_gradient_says_so():
    with pytest.raises(ValueError, match="rip"):
        gradients(*case("grid_sample"), mode="rip")
    x, positions = images(1, 1, 8, 8), grid(1).requires_grad_()
    loss = tw.grid_sample(x, positions).square().sum()
    [by_grid] = torch.autograd.grad(loss, positions, create_graph=True)
    with pytest.raises(RuntimeError, match="no gradient of its own"):
        by_grid.sum().backward()
    with pytest.raises(NotImplementedError, match="x has a tangent"):
        torch.func.jvp(lambda x: tw.interpolate(x, 4), (x,), (x,))


@pytest.mark.emulated
@pytest.mark.parametrize("name", NAMES)
def test_the_gpu_gives_the_cpus_bytes(name):
    keywords = _calls.engine_keywords
    _calls.engine_keywords = lambda device: {**keywords(device), "verify": True}
    dtypes = [torch.float32, torch.float16, torch.bfloat16]
    for channels, dtype, restride in zip((3, 4, 9), dtypes, STRIDES.values()):
        function, arguments = case(name, channels=channels, dtype=dtype)
        if name == "warp":
            # A plain copy has a plan of its own.
            arguments[1][0] = torch.eye(3)
        arguments = restride(arguments)
        [by_result] = restride([noise_like(function(*arguments))])
        ours = gradients(function, [*map(upload, arguments)], upload(by_result))
        assert all(own.is_cuda for own in ours)
        assert_same(
            [*map(download, ours)], [*gradients(function, arguments, by_result)]
        )


@pytest.mark.emulated(checks="false")
def test_an_adjoints_working_memory_is_at_most_four_times_its_images():
    x, positions = images(4, 3, 256, 256), upload(grid(4, 128, 128))
    how = (positions, None, "grid_sample", "aniso", "zeros", False)
    by_result = upload(images(4, 3, 128, 128))
    download(torch.ops.texwarp.lookup_adjoint(by_result, x.shape, x.dtype, *how))
    # Both pools keep what they have had.
    ours = ledger("live_allocations")["device_bytes"] - torch.cuda.memory_reserved()
    assert 2 * x.nbytes < ours <= 4 * x.nbytes, ours / x.nbytes


@pytest.mark.emulated
@pytest.mark.parametrize("name", LOOKUPS)
def test_the_gpu_sums_over_a_batch_as_the_cpu_does(name):
    function, arguments = case(name, 3)
    shared = 0 if name in ("texture", "cube") else 1
    arguments[shared] = arguments[shared][:1]
    by_result = noise_like(function(*arguments))
    expected = [*gradients(function, arguments, by_result)]
    given = [*map(upload, arguments)]
    assert_same(
        [*map(download, gradients(function, given, upload(by_result)))], expected
    )
    if name == "warp":
        given[1] = arguments[1]
        by_x, by_matrix = gradients(function, given, upload(by_result))
        assert_same([download(by_x), by_matrix], expected)

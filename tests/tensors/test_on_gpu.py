"""Real torch on the emulator. Work there runs only when something waits for it, so a missing wait gives wrong
numbers or a fault."""

import gc
import weakref
from functools import partial

import pytest
import texwarp
import texwarp.torch as tw
import torch
from cases import DTYPES, NAMES, STRIDES, case, images, matrices
from gpu import assert_same, download, ledger, queue_read, refill, upload
from texwarp.torch import _calls

pytestmark = pytest.mark.emulated


def picture():
    return images(30, 40, 3, dtype=torch.uint8)


def small(image, **options):
    return texwarp.resize(image, (8, 6), **options)


def expected_of(image):
    return torch.from_numpy(small(image, backend="cpu"))


@pytest.mark.parametrize("name", NAMES)
def test_the_gpu_gives_the_cpus_bytes(name):
    keywords = _calls.engine_keywords
    _calls.engine_keywords = lambda device: {**keywords(device), "verify": True}
    for dtype in DTYPES:
        for channels, restride in zip((3, 4, 9), STRIDES.values()):
            function, arguments = case(name, channels=channels, dtype=dtype)
            arguments = restride(arguments)
            result = function(*map(upload, arguments))
            assert result.is_cuda
            assert_same(download(result), function(*arguments))


def test_every_resize_gives_the_cpus_bytes():
    x = images(1, 3, 37, 150)
    for mode in ("bilinear", "bicubic", "nearest", "area"):
        for antialias in (False, True):
            for size in ((5, 11), (80, 41), (1, 301)):
                call = (size, None, mode, antialias)
                assert_same(
                    download(tw.interpolate(upload(x), *call)), tw.interpolate(x, *call)
                )


@pytest.mark.emulated(checks="false")
def test_2048_channels_and_none():
    for name, count, channels in [
        ("interpolate", 1, 2048),
        ("grid_sample", 1, 2048),
        *((name, 0, 3) for name in NAMES),
    ]:
        function, arguments = case(name, count, channels)
        assert_same(download(function(*map(upload, arguments))), function(*arguments))


@pytest.mark.parametrize("device", ["cuda:0", "cuda:1"])
@pytest.mark.parametrize("name", NAMES)
def test_the_front_end_queues_on_the_current_stream_of_its_tensors_gpu(name, device):
    function, arguments = case(name)
    expected, stream = function(*arguments), torch.cuda.Stream(device)
    with torch.cuda.stream(stream), torch.cuda.device(0):
        given = [upload(own, device) for own in arguments]
        result = function(*given)
        assert not stream.query(), "the host has waited"
        assert ledger("bytes_to_host") == 0
        assert (str(result.device), torch.cuda.current_device()) == (device, 0)
        refill(given[0], 1 - arguments[0])
        # torch made the result, and has all its memory back at once.
        held = torch.cuda.memory_allocated(device)
        copy = queue_read(result)
        del result
        assert torch.cuda.memory_allocated(device) < held
        del given
        assert torch.cuda.memory_allocated(device) == 0
    stream.synchronize()
    assert_same(copy, expected)


@pytest.mark.parametrize(
    "dtype", [torch.float16, torch.bfloat16, torch.float64], ids=str
)
def test_matrices_of_any_float_type_stay_on_the_gpu(dtype):
    x, given = images(2, 3, 14, 18), matrices(2).to(dtype)
    result = tw.warp(upload(x), upload(given), (5, 7))
    assert ledger("bytes_to_host") == 0
    assert_same(download(result), tw.warp(x, given, (5, 7)))
    assert_same(download(tw.warp(upload(x), given, (5, 7))), tw.warp(x, given, (5, 7)))


def test_autocast_gives_the_types_of_torchs_own():
    _, (x, positions) = case("grid_sample", dtype=torch.float16)
    with torch.autocast("cuda"):
        resized = tw.interpolate(upload(x), 5)
        sampled = tw.grid_sample(upload(x), upload(positions))
        assert (
            tw.grid_sample(upload(x), upload(positions.half())).dtype == torch.float16
        )
    assert_same(download(resized), tw.interpolate(x, 5).float())
    assert_same(download(sampled), tw.grid_sample(x, positions).float())


@pytest.mark.parametrize("name", ["interpolate", "warp"])
def test_a_compiled_call(name):
    function, arguments = case(name)
    compiled = torch.compile(function, fullgraph=True, backend="aot_eager")
    assert_same(download(compiled(*map(upload, arguments))), function(*arguments))


@pytest.mark.parametrize("names_another", [False, True])
def test_a_plain_call_is_ordered_with_the_current_stream(names_another):
    image, stream = picture(), torch.cuda.Stream()
    with torch.cuda.stream(stream):
        given, out = (
            upload(image),
            torch.empty((6, 8, 3), dtype=torch.uint8, device="cuda"),
        )
        result = small(given, stream=torch.cuda.Stream() if names_another else None)
        assert (
            small(given, out=out, stream=torch.cuda.Stream() if names_another else None)
            is out
        )
        refill(given, 255 - image)
        assert_same(download(out), expected_of(image))
        assert_same(download(torch.from_dlpack(result)), expected_of(image))
        assert (
            result.__cuda_array_interface__["stream"] != stream.cuda_stream
        ) == names_another
    assert out._version == 1


def test_a_results_next_call_is_on_torchs_current_stream():
    image, streams = picture(), [torch.cuda.Stream() for _ in range(2)]
    with torch.cuda.stream(streams[0]):
        first = small(upload(image))
    with torch.cuda.stream(streams[1]):
        second = texwarp.blur(first, 1)
    assert second.__cuda_array_interface__["stream"] == streams[1].cuda_stream
    assert (second.to_numpy() == texwarp.blur(expected_of(image), 1)).all()


@pytest.mark.parametrize(
    "driver", ["new", pytest.param("old", marks=pytest.mark.emulated(version=12040))]
)
@pytest.mark.parametrize("consumer", ["record_stream", "as_tensor"])
def test_a_result_outlasts_readers_on_streams_that_we_never_saw(consumer, driver):
    image, reader = picture(), torch.cuda.Stream()
    result = small(upload(image))
    if consumer == "record_stream":
        tensor = torch.from_dlpack(result)
        reader.wait_stream(torch.cuda.current_stream())
        tensor.record_stream(reader)
    with torch.cuda.stream(reader):
        if consumer == "as_tensor":
            tensor = torch.as_tensor(result, device="cuda")
        copy = queue_read(tensor)
    del result, tensor
    for _ in range(3):
        torch.cuda.current_stream().synchronize()
        small(upload(255 - image))
    torch.cuda.current_stream().synchronize()
    reader.synchronize()
    assert_same(copy, expected_of(image))


@pytest.mark.parametrize("is_exported", [False, True])
def test_dropped_results_are_reused_with_no_wait_for_the_device(is_exported):
    given, stream, addresses = upload(picture()), torch.cuda.Stream(), set()
    for _ in range(100):
        result = small(given, stream=stream)
        addresses.add(result._memory.address)
        if is_exported:
            torch.from_dlpack(result)
    assert len(addresses) < 25
    assert ledger("calls.cuCtxSynchronize") == 0
    assert (ledger("calls.cuCtxRecordEvent") > 0) == is_exported


@pytest.mark.emulated(version=12040, checks="false")
def test_an_old_driver_waits_for_the_device_once_exported_results_pile_up():
    given, addresses = upload(images(2, 2)), set()
    for _ in range(1100):
        addresses.add(torch.from_dlpack(texwarp.resize(given, (1, 1))).data_ptr())
    assert len(addresses) < 1050 and ledger("calls.cuCtxSynchronize") == 1


def test_a_plain_call_on_another_gpu_than_the_current():
    image = picture()
    result = small(upload(image, "cuda:1"))
    assert (result.device, torch.cuda.current_device()) == (1, 0)
    assert_same(download(torch.from_dlpack(result)), expected_of(image))
    out = torch.empty((6, 8, 3), dtype=torch.uint8, device="cuda:1")
    assert_same(download(small(image, out=out)), expected_of(image))
    assert small(upload(image[None][:0], "cuda:1"), layout="NHWC").device == 1
    with pytest.raises(ValueError, match="GPU 0, and another on GPU 1"):
        small(upload(image), out=out)


def test_a_plain_call_keeps_its_tensor_until_the_work_is_done():
    image = picture()
    given = upload(image)
    storage, result = weakref.ref(given.untyped_storage()), small(given)
    del given
    assert storage() is not None
    assert (result.to_numpy() == expected_of(image).numpy()).all()
    assert storage() is None


@pytest.mark.filterwarnings("ignore:The CUDA Graph is empty")
def test_a_capture_is_refused_and_survives():
    image = picture()
    given, earlier = upload(image), small(upload(image))
    dropped = torch.from_dlpack(small(given))
    small(given).to_numpy()
    calls = [
        lambda: small(given),
        lambda: small(given, stream=other),
        lambda: small(earlier),
        earlier.to_numpy,
    ]
    for name in NAMES:
        function, arguments = case(name)
        calls.append(partial(function, *map(upload, arguments)))
    other = torch.cuda.Stream()
    # Leaving this block raises if anything has spoiled the capture.
    with torch.cuda.graph(torch.cuda.CUDAGraph(keep_graph=True)):
        for call in calls:
            with pytest.raises(RuntimeError, match="captured into a CUDA graph"):
                call()
        del dropped
        gc.collect()
    assert (small(given).to_numpy() == expected_of(image).numpy()).all()


def test_traps_cost_one_look_at_the_gpu():
    latents = upload(torch.randn(2, 4, 16, 16))
    with pytest.warns(RuntimeWarning, match='alpha="separate"') as caught:
        [small(latents, layout="NCHW") for _ in range(3)]
    assert (len(caught), ledger("bytes_to_host")) == (1, 16 * 16 * 4)
    with pytest.warns(RuntimeWarning, match="requires_grad"):
        small(upload(images(9, 9, 3)).requires_grad_())


def test_labels_are_cast_on_the_gpu():
    mask = picture()[..., 0]
    result = small(upload(mask), filter="nearest", dtype=torch.int64, verify=True)
    expected = torch.from_numpy(small(mask, filter="nearest")).long()
    assert_same(download(torch.from_dlpack(result)), expected)

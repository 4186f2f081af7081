"""Arrays on a GPU, made and read by NVIDIA's cuda.core. On the emulator, work runs only when
something waits for it, so a missing wait gives wrong numbers or a fault."""

import gc
import json
import os
import sys
import weakref
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import texwarp
from numpy.testing import assert_array_equal
from PIL import Image
from texwarp.testing import assert_matches

if os.environ.get("TEXWARP_TEST_BACKEND") != "cuda":
    pytest.skip("needs a driver", allow_module_level=True)

from cuda.bindings import driver
from cuda.core import Buffer, Device, LegacyPinnedMemoryResource, StreamOptions
from cuda.core.utils import StridedMemoryView

RNG = np.random.default_rng(1)
FRAMES = RNG.integers(0, 256, (4, 30, 40, 3), "u1")
MATRICES = np.eye(2, 3) * 0.4 + RNG.normal(0, 0.05, (4, 2, 3))
FOR_A_MODEL = {
    "out_layout": "NCHW",
    "dtype": "float16",
    "mean": [0.4, 0.5, 0.6],
    "std": 0.25,
}


# Freeing memory would wait for the device, and hide a wait that is missing.
KEPT = []


def checked(outcome):
    assert outcome[0] == 0, outcome
    return outcome[-1]


def pinned(nbytes):
    buffer = LegacyPinnedMemoryResource().allocate(max(nbytes, 1))
    return buffer, np.from_dlpack(buffer).view("u1")[:nbytes]


def new_stream(gpu=0):
    Device(gpu).set_current()
    return Device(gpu).create_stream(options=StreamOptions(nonblocking=True))


class OnGpu:
    """A view of `base`, whose upload has been queued on a stream of its own and not waited for."""

    def __init__(
        self, base, cut=lambda base: base, gpu=0, stream=None, read_only=False
    ):
        self.stream, self.host, self.read_only = (
            stream or new_stream(gpu),
            cut(base),
            read_only,
        )
        self.buffer = Buffer.from_handle(
            checked(driver.cuMemAlloc(base.nbytes)), base.nbytes
        )
        self.staged, numbers = pinned(base.nbytes)
        numbers[:] = base.reshape(-1).view("u1")
        self.buffer.copy_from(self.staged, stream=self.stream)
        self.address = (
            int(self.buffer.handle) + self.host.ctypes.data - base.ctypes.data
        )
        self.gpu = gpu
        KEPT.append((self.buffer, self.staged))


class ByInterface(OnGpu):
    @property
    def __cuda_array_interface__(self):
        interface = {
            **self.host.__array_interface__,
            "data": (self.address, self.read_only),
        }
        return {**interface, "stream": int(self.stream.handle)}


class ByDlpack(OnGpu):
    def __dlpack_device__(self):
        return 2, self.gpu

    def __dlpack__(self, *, stream, **keywords):
        event = self.stream.record()
        checked(driver.cuStreamWaitEvent(stream, event.handle, 0))
        view = StridedMemoryView.from_cuda_array_interface(Lent(self), stream_ptr=-1)
        return view.__dlpack__(stream=-1, **keywords)


class Lent:
    def __init__(self, array):
        self.array = array
        self.__cuda_array_interface__ = ByInterface.__cuda_array_interface__.fget(array)


PRODUCERS = pytest.mark.parametrize("on_gpu", [ByInterface, ByDlpack])


def read(array, consume=StridedMemoryView.from_dlpack):
    """As another library would: on a stream of its own, with no other wait."""
    stream = new_stream()
    view = consume(array, stream_ptr=int(stream.handle))
    staged, numbers = pinned(view.size * view.dtype.itemsize)
    Buffer.from_handle(view.ptr, staged.size).copy_to(staged, stream=stream)
    stream.sync()
    return numbers.view(view.dtype).reshape(view.shape).copy()


@pytest.fixture
def counted():
    """Gives the kernels that have run since the last call, and the bytes sent to and from the device."""
    if not any("emulator" in name for name in texwarp.gpus()):
        pytest.skip("needs the emulator's counters")
    gc.collect()
    new_stream()
    Device().sync()
    with Path(os.environ["TEXWARP_EMULATOR_COUNTERS_FILE"]).open() as log:
        log.read()

        def since():
            lines = [json.loads(line) for line in log]
            copied = [
                sum(line.get(f"bytes_to_{side}", 0) for line in lines)
                for side in ("device", "host")
            ]
            return [line["kernel"] for line in lines if "kernel" in line], *copied

        yield since


@PRODUCERS
@pytest.mark.parametrize(
    "consume",
    [StridedMemoryView.from_dlpack, StridedMemoryView.from_cuda_array_interface],
)
def test_a_batch_for_a_model_never_leaves_the_gpu(on_gpu, consume, counted):
    frames = on_gpu(FRAMES)
    batch = texwarp.warp(frames, MATRICES, (16, 12), **FOR_A_MODEL)
    assert counted()[0] == [], "the host has waited"
    assert (type(batch), batch.shape, batch.dtype) == (
        texwarp.DeviceArray,
        (4, 3, 12, 16),
        "f2",
    )
    expected = texwarp.warp(FRAMES, MATRICES, (16, 12), backend="cpu", **FOR_A_MODEL)
    assert_array_equal(read(batch, consume), expected, strict=True)
    kernels, sent, fetched = counted()
    assert kernels == ["pyramid_rgb8", "derive_tiles", "patch_probes_rgb8"]
    # Beside this test's own two copies, only the jobs' tables.
    assert fetched == expected.nbytes and sent - FRAMES.nbytes < expected.nbytes


@PRODUCERS
@pytest.mark.parametrize(
    "cut",
    [
        lambda a: a[1, 3:, 5:-2],
        lambda a: a[::2, :, ::3, 1:],
        lambda a: a[0, ..., 0].T,
        lambda a: a[2, ::-1, ::-1, ::-1],
    ],
)
@pytest.mark.parametrize("dtype", ["u1", "i2", "f4", "i8"])
def test_any_strides_and_types(on_gpu, cut, dtype):
    array, options = (
        on_gpu(FRAMES.astype(dtype), cut),
        {"filter": "nearest" if dtype == "i8" else None},
    )
    result = texwarp.resize(array, (7, 5), verify=True, **options)
    assert_array_equal(
        result.to_numpy(),
        texwarp.resize(array.host, (7, 5), backend="cpu", **options),
        strict=True,
    )


@PRODUCERS
@pytest.mark.parametrize("dtype", ["i2", "f4"])
def test_nodata_never_leaves_the_gpu(on_gpu, dtype, counted):
    heights = np.where(FRAMES < 60, -9999, FRAMES.astype(dtype))
    heights[:, :10] = -9999
    result = texwarp.resize(on_gpu(heights), (16, 12), nodata=-9999)
    assert counted()[0] == [], "the host has waited"
    expected = texwarp.resize(heights, (16, 12), nodata=-9999, backend="cpu")
    assert 0 < np.mean(expected == -9999) < 1
    assert_array_equal(read(result), expected, strict=True)
    # The one copy to the host is this test's own.
    assert counted()[2] == expected.nbytes


@PRODUCERS
def test_maps_points_and_matrices_on_the_gpu(on_gpu):
    grids, points, radii = (
        30 * RNG.random((4, 2, 5, 6)),
        RNG.random((9, 3), "f4"),
        RNG.random((30, 40), "f4"),
    )
    maps = on_gpu(grids, lambda planes: planes.transpose(0, 2, 3, 1))
    for call, operand in [
        (texwarp.remap, maps),
        (texwarp.remap, on_gpu(grids[0].T.astype("f4", order="C"))),
        (texwarp.sample, on_gpu(points)),
        (texwarp.sample, on_gpu(points, lambda points: points[::2, :2])),
        (
            lambda images, radii, **options: texwarp.blur(
                images, radius_map=radii, **options
            ),
            on_gpu(radii),
        ),
        (texwarp.warp, on_gpu(MATRICES)),
    ]:
        result = call(on_gpu(FRAMES), operand, verify=True)
        assert_array_equal(read(result), call(FRAMES, operand.host, backend="cpu"))
    for backend in ("auto", "cuda"):
        texture = texwarp.Texture(on_gpu(FRAMES[0]), backend=backend)
        assert_array_equal(
            read(texture.sample(on_gpu(points))), texwarp.sample(FRAMES[0], points)
        )


def test_results_are_inputs_and_levels_stay_on_the_gpu():
    small = texwarp.resize(
        [ByInterface(FRAMES[0]), ByDlpack(FRAMES[1])], (16, 8), out_layout="NHWC"
    )
    expected = texwarp.resize(FRAMES[:2], (16, 8), backend="cpu")
    assert_array_equal(read(texwarp.mips(small)[2]), texwarp.mips(expected)[2])
    assert_array_equal(
        read(texwarp.sat(small, stream=new_stream())), texwarp.sat(expected)
    )
    assert_array_equal(np.from_dlpack(small, device="cpu"), expected)
    with pytest.raises(TypeError, match="to_numpy"):
        np.asarray(small)


@PRODUCERS
def test_out_is_filled_from_either_side_and_returned(on_gpu):
    expected = texwarp.resize(FRAMES, (8, 6), backend="cpu", **FOR_A_MODEL)
    for frames in (on_gpu(FRAMES), list(FRAMES)):
        out = on_gpu(np.zeros_like(expected))
        assert (
            texwarp.resize(frames, (8, 6), out=out, stream=out.stream, **FOR_A_MODEL)
            is out
        )
        assert_array_equal(
            read(Lent(out), StridedMemoryView.from_cuda_array_interface), expected
        )
    on_host = np.zeros_like(expected)
    texwarp.resize(on_gpu(FRAMES), (8, 6), out=on_host, **FOR_A_MODEL)
    assert_array_equal(on_host, expected)
    reused = texwarp.resize(on_gpu(FRAMES[::-1].copy()), (8, 6), **FOR_A_MODEL)
    assert (
        texwarp.resize(
            on_gpu(FRAMES), (8, 6), out=reused, stream=new_stream(), **FOR_A_MODEL
        )
        is reused
    )
    assert_array_equal(read(reused), expected)


def test_the_stream_of_an_interface_waits_for_our_work():
    frames, out = ByInterface(FRAMES), ByInterface(np.zeros((4, 6, 8, 3), "u1"))
    texwarp.resize(frames, (8, 6), out=out)
    frames.buffer.fill(0, stream=frames.stream)
    frames.stream.sync()
    assert_array_equal(
        read(out, StridedMemoryView.from_cuda_array_interface),
        texwarp.resize(FRAMES, (8, 6)),
    )


def test_work_goes_on_the_callers_stream(counted):
    frames = ByInterface(FRAMES)
    for stream in (frames.stream, int(frames.stream.handle)):
        result = texwarp.resize(frames, (8, 6), stream=stream)
        assert result.__cuda_array_interface__["stream"] == int(frames.stream.handle)
        assert counted()[0] == []
        frames.stream.sync()
        assert counted()[0] == ["resample_rgb8"]


@PRODUCERS
@pytest.mark.parametrize(
    "cut",
    [
        lambda m: m,
        lambda m: m[2],
        lambda m: m.reshape(4, 6),
        lambda m: m[::-1, :, ::-1],
    ],
)
@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_matrices_on_the_gpu_are_neither_fetched_nor_waited_for(
    on_gpu, cut, dtype, counted
):
    matrices = on_gpu(MATRICES.astype(dtype), cut)
    batch = texwarp.warp(on_gpu(FRAMES), matrices, (16, 12))
    assert counted()[0] == [], "the host has waited"
    expected = texwarp.warp(FRAMES, matrices.host, (16, 12), backend="cpu")
    assert_array_equal(read(batch), expected, strict=True)
    kernels, _, fetched = counted()
    assert "derive_tiles_of_matrix" in kernels and fetched == expected.nbytes


def test_other_matrices_on_the_gpu_are_fetched_and_checked():
    whole = np.array([[2, 0, 1], [0, 2, 3]])
    expected = texwarp.warp(FRAMES, whole, backend="cpu")
    result = texwarp.warp(ByInterface(FRAMES), ByInterface(whole))
    assert_array_equal(read(result), expected)
    result = texwarp.warp(FRAMES, ByInterface(whole.astype("f4")), backend="cpu")
    assert_array_equal(result, expected)
    with pytest.raises(ValueError, match="6 or 9"):
        texwarp.warp(ByInterface(FRAMES[0]), ByInterface(np.eye(2)))
    with pytest.raises(ValueError, match="each of the 4, not 3"):
        texwarp.warp(ByInterface(FRAMES), ByInterface(MATRICES[:3]))


def test_weights_are_sent_once_though_the_device_is_behind(counted):
    frames = ByInterface(FRAMES)
    results = [texwarp.resize(frames, (211, 3)) for _ in range(5)]
    # The emulator runs a task for each query, so the first calls may have ended.
    ran, sent, _ = counted()
    assert len(ran) < 4, "the host has waited"
    expected = texwarp.resize(FRAMES, (211, 3), backend="cpu")
    for result in results:
        assert_array_equal(read(result), expected)
    weights = 211 * (32 + 6 * 4)
    assert weights < sent + counted()[1] - FRAMES.nbytes < 2 * weights


@PRODUCERS
def test_an_input_lives_until_the_work_is_done_and_no_longer(on_gpu):
    frames = on_gpu(FRAMES)
    alive, result = weakref.ref(frames), texwarp.resize(frames, (8, 6))
    del frames
    gc.collect()
    assert alive() is not None
    assert_array_equal(result.to_numpy(), texwarp.resize(FRAMES, (8, 6)))
    gc.collect()
    assert alive() is None


@pytest.mark.parametrize("has_own_stream", [False, True])
def test_a_results_memory_is_not_reused_while_its_consumer_may_read_it(has_own_stream):
    stream = new_stream() if has_own_stream else Device().default_stream
    result = texwarp.resize(ByInterface(FRAMES), (31, 6))
    expected = result.to_numpy().ravel()
    view = StridedMemoryView.from_dlpack(result, stream_ptr=int(stream.handle))
    staged, numbers = pinned(view.size)
    Buffer.from_handle(view.ptr, view.size).copy_to(staged, stream=stream)
    del view, result
    for _ in range(2):
        other = new_stream()
        texwarp.resize(ByInterface(255 - FRAMES, stream=other), (31, 6), stream=other)
        other.sync()
    stream.sync()
    assert_array_equal(numbers, expected)


def test_cupys_current_stream_and_device_are_used(monkeypatch):
    """The runtime within CuPy 14 cannot start on the emulator, so this has the few names of it that we use."""
    if len(texwarp.gpus()) < 2:
        pytest.skip("needs two GPUs")
    streams, selected = [new_stream(0), new_stream(1)], [0]

    class CupyDevice:
        def __init__(self, number):
            self.id = number

        def __enter__(self):
            selected.append(self.id)

        def __exit__(self, *error):
            selected.pop()

    class CupyArray(ByDlpack):
        device = CupyDevice(1)

        def __dlpack__(self, **keywords):
            assert selected[-1] == 1
            return super().__dlpack__(**keywords)

    cuda = SimpleNamespace(
        Device=CupyDevice, get_current_stream=lambda: streams[selected[-1]]
    )
    monkeypatch.setitem(
        sys.modules, "cupy", SimpleNamespace(ndarray=CupyArray, cuda=cuda)
    )
    frames = CupyArray(FRAMES, gpu=1, stream=streams[1])
    result = texwarp.resize(frames, (8, 6))
    assert result.__cuda_array_interface__["stream"] == int(streams[1].handle)
    frames.buffer.fill(0, stream=streams[1])
    streams[1].sync()
    assert_array_equal(result.to_numpy(), texwarp.resize(FRAMES, (8, 6)))


def test_a_capsule_is_of_the_version_asked_for():
    result = texwarp.resize(ByInterface(FRAMES), (8, 6))
    assert '"dltensor"' in repr(result.__dlpack__())
    assert '"dltensor_versioned"' in repr(
        result.__dlpack__(max_version=(1, 1), stream=-1)
    )
    for wrong in (
        {"copy": True},
        {"dl_device": (2, 1)},
        {"dl_device": (1, 0), "copy": False},
    ):
        with pytest.raises(BufferError):
            result.__dlpack__(**wrong)


def test_an_array_on_another_gpu_is_worked_on_there():
    if len(texwarp.gpus()) < 2:
        pytest.skip("needs two GPUs")
    result = texwarp.resize(ByInterface(FRAMES, gpu=1), (8, 6))
    assert result.__dlpack_device__() == (2, 1)
    assert_array_equal(result.to_numpy(), texwarp.resize(FRAMES, (8, 6)))


@PRODUCERS
def test_wrong_memory_is_refused_before_any_launch(on_gpu, counted):
    zeros, frames = np.zeros((4, 6, 8, 3), "u1"), on_gpu(FRAMES)
    stray = Lent(frames)
    stray.__cuda_array_interface__["data"] = (FRAMES.ctypes.data, False)
    for image, options, error, words in [
        (
            frames,
            {"out": ByInterface(zeros, gpu=1)},
            ValueError,
            "on GPU 0, and another on GPU 1",
        ),
        (
            frames,
            {"device": 1},
            ValueError,
            r"GPU 0, and the engine's devices are \[1\]",
        ),
        (frames, {"backend": "cpu"}, ValueError, "the back end is cpu"),
        (frames, {"out": frames, "size": (40, 30)}, ValueError, "overlaps an input"),
        (frames, {"out": on_gpu(zeros, read_only=True)}, ValueError, "read-only"),
        (frames, {"out": on_gpu(zeros[1:])}, ValueError, "out has the shape"),
        (frames, {"out": on_gpu(zeros.astype("f4"))}, TypeError, "out holds float32"),
        (frames, {"stream": "default"}, TypeError, "stream is a CUDA stream"),
        (on_gpu(zeros.astype("c8")), {}, TypeError, "an image holds"),
        (stray, {}, ValueError, "knows no memory"),
    ]:
        with pytest.raises(error, match=words):
            texwarp.resize(image, **{"size": (8, 6), **options})
    new_stream()
    Device().sync()
    assert counted()[0] == []


@PRODUCERS
def test_a_result_is_judged_after_the_work_of_its_stream(on_gpu):
    call = {"size": (12, 10), "filter": "bilinear"}
    theirs = texwarp.warp(FRAMES, MATRICES, color="data", **call)
    given = (texwarp.warp, on_gpu(FRAMES), on_gpu(MATRICES))
    assert texwarp.judge(on_gpu(theirs), *given, **call).causes == ["gamma"]
    assert_matches(on_gpu(theirs), texwarp.warp, FRAMES, MATRICES, color="data", **call)

    positions, stream = np.float32(RNG.uniform(0, 30, (5, 6, 2))), new_stream()
    ours = texwarp.remap(on_gpu(FRAMES), positions, stream=stream)
    assert_matches(
        ours, texwarp.remap, on_gpu(FRAMES), on_gpu(positions), stream=stream
    )
    assert_matches(ours, texwarp.remap, FRAMES, positions, stream=stream)


@pytest.fixture
def files(tmp_path):
    """The frames as PNGs. The second is cut short."""
    paths = [tmp_path / f"{index}.png" for index in range(len(FRAMES))]
    for frame, path in zip(FRAMES, paths):
        Image.fromarray(frame).save(path)
    (tmp_path / "cut.png").write_bytes(paths[0].read_bytes()[:900])
    return [paths[0], tmp_path / "cut.png", *paths[1:]]


@pytest.mark.parametrize("threads", [1, 3])
def test_decoded_files_go_up_once_and_the_host_does_not_wait(files, threads, counted):
    options = {"size": (16, 12), "match": "pillow", "threads": threads, **FOR_A_MODEL}
    wanted = texwarp.resize(FRAMES, backend="cpu", **options)
    del files[1]
    assert_array_equal(read(texwarp.load(files, to_device=0, **options)), wanted)
    counted()
    batch = texwarp.load(files, to_device="cuda", **options)
    kernels, sent, _ = counted()
    assert (type(batch), kernels) == (texwarp.DeviceArray, []), "the host has waited"
    assert_array_equal(read(batch), wanted)
    _, sent_later, fetched = counted()
    assert FRAMES.nbytes < sent + sent_later < 1.4 * FRAMES.nbytes
    assert fetched == wanted.nbytes
    out = ByInterface(np.zeros_like(wanted))
    assert texwarp.load(files, out=out, **options) is out
    assert_array_equal(read(out, StridedMemoryView.from_cuda_array_interface), wanted)


def test_bad_files_are_left_out_of_a_stack_on_a_gpu(files):
    batch, skipped = texwarp.load(
        files, (16, 12), errors="skip", to_device=1, **FOR_A_MODEL
    )
    assert (list(skipped), batch.device) == ([1], 1)
    assert_array_equal(
        batch.to_numpy(), texwarp.resize(FRAMES, (16, 12), backend="cpu", **FOR_A_MODEL)
    )
    listed, _ = texwarp.load(files, errors="skip", to_device=True)
    assert_array_equal([read(own) for own in listed], FRAMES)
    assert texwarp.load([], (16, 12), to_device=0, **FOR_A_MODEL).shape == (
        0,
        3,
        12,
        16,
    )
    with pytest.raises(OSError, match="cut.png"):
        texwarp.load(files, (16, 12), to_device=0, **FOR_A_MODEL)


def test_crops_share_one_upload_and_one_pyramid(counted, noise):
    image, boxes = noise(256, 256, 4), [[i, 2 * i, 200 + 9 * i, 190] for i in range(12)]
    counted()
    stack = texwarp.crops(image, boxes, (16, 16), backend="cuda")
    kernels, sent, _ = counted()
    assert image.nbytes < sent < 1.1 * image.nbytes
    assert sum(name.startswith("pyramid") for name in kernels) == 1
    assert_array_equal(read(texwarp.crops(ByInterface(image), boxes, (16, 16))), stack)
    assert texwarp.crops(ByInterface(image), [], (16, 16)).to_numpy().shape == (
        0,
        16,
        16,
        4,
    )


def test_labels_follow_matrices_that_stay_on_the_gpu():
    labels, matrices = FRAMES[..., :1].astype("i8") // 64 - 1, MATRICES.copy()
    matrices[0] = np.eye(2, 3)
    options = {"size": (16, 12), "filter": "majority", "border_value": -9}
    ours = texwarp.warp(ByInterface(labels), ByInterface(matrices), **options)
    assert_array_equal(
        read(ours), texwarp.warp(labels, matrices, backend="cpu", **options)
    )

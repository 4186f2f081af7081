"""Layouts, protocols, threads and forks."""

import multiprocessing
import sys
import threading
import tracemalloc

import numpy as np
import pytest
import texwarp
from numpy.testing import assert_array_equal


def unaligned(array):
    return np.frombuffer(b"\0" + array.tobytes(), array.dtype, offset=1).reshape(
        array.shape
    )


LAYOUTS = {
    "crop": lambda a: a[3:20, 5:17],
    "every other row": lambda a: a[::2],
    "every other column": lambda a: a[:, ::2],
    "upside down": lambda a: a[::-1],
    "bgr": lambda a: a[..., ::-1],
    "one channel": lambda a: a[..., 1],
    "one row": lambda a: a[::-1][:1],
    "fortran": np.asfortranarray,
    "broadcast": lambda a: np.broadcast_to(a[0], a.shape),
    "swapped": lambda a: a.astype(a.dtype.newbyteorder()),
    "unaligned": unaligned,
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_any_strides_give_what_a_copy_gives(backend, noise, layout):
    view = LAYOUTS[layout](noise(24, 22, 3, dtype="u2"))
    assert_array_equal(
        texwarp.resize(view, (7, 6), backend=backend),
        texwarp.resize(np.array(view, "u2", order="C"), (7, 6), backend="cpu"),
    )


def test_numpy_copies_only_what_is_unaligned():
    image = np.zeros((1000, 1000, 3), "u2")

    def numpy_bytes(view):
        tracemalloc.start()
        texwarp.resize(view, (4, 4), backend="cpu")
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    for view in (image[100:, 100:], image[:, ::2]):
        assert numpy_bytes(view) < 100_000 < numpy_bytes(unaligned(view))


@pytest.mark.parametrize(
    "names",
    [["__dlpack__", "__dlpack_device__"], ["__array__"], ["__array_interface__"]],
)
def test_other_libraries_arrays_are_accepted(backend, noise, names):
    image = noise(8, 8, 3)
    foreign = type(
        "Foreign",
        (),
        {name: property(lambda _, name=name: getattr(image, name)) for name in names},
    )()
    for source in [foreign, memoryview(image)]:
        assert_array_equal(
            texwarp.resize(source, (3, 3), backend=backend),
            texwarp.resize(image, (3, 3), backend="cpu"),
        )


def test_other_threads_run_during_a_call():
    image, turns, done = np.zeros((1500, 1500, 3), "u1"), [0], threading.Event()

    def count():
        while not done.wait(0.0001):
            turns[0] += 1

    texwarp.resize(image[:2], (1, 1), backend="golden")
    interval, thread = sys.getswitchinterval(), threading.Thread(target=count)
    # With no forced switches, the other thread runs only while this one gives the GIL up.
    sys.setswitchinterval(1000)
    try:
        thread.start()
        before = turns[0]
        texwarp.resize(image, (300, 300), backend="golden")
        during = turns[0] - before
    finally:
        done.set()
        sys.setswitchinterval(interval)
    thread.join()
    assert during > 0


@pytest.mark.skipif(
    "fork" not in multiprocessing.get_all_start_methods(), reason="needs fork"
)
def test_forked_workers_use_what_their_parent_started(noise):
    image, options = noise(600, 600, 3), {"backend": "cpu", "threads": 2}
    texture = texwarp.Texture(image, **options)

    def work():
        return texture.warp(rotate=10), texwarp.resize(image, (500, 500), **options)

    expected, context = work(), multiprocessing.get_context("fork")
    child = context.Process(
        target=lambda: np.testing.assert_equal(work(), expected), daemon=True
    )
    child.start()
    child.join(120)
    assert child.exitcode == 0

"""Ctrl-C and a lack of memory end a call, and leave the interpreter running."""

import signal
import subprocess
import sys

import numpy as np
import pytest
import texwarp
from numpy.testing import assert_array_equal

pytestmark = pytest.mark.skipif(
    sys.platform != "linux", reason="needs Linux's timers and limits"
)

UNDER_A_LIMIT = """
import resource, sys
import numpy as np
import texwarp

stack = np.zeros((50000, 8, 8, 3), "u1")
images = list(stack)
texwarp.resize(stack[0], (4, 4), backend="cpu", threads=1)
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, 2 * [used + (64 << 20)])
try:
    print(len(eval(sys.argv[1], globals(), {"on": {"backend": "cpu", "threads": 1}})))
except MemoryError:
    print("MemoryError")
"""


@pytest.mark.parametrize(
    ("call", "outcome"),
    [
        ("texwarp.resize(stack, (4, 4), **on)", "50000"),
        ("texwarp.resize(images, (4, 4), **on)", "MemoryError"),
        ("texwarp.warp(stack, rotate=np.ones(50000), **on)", "MemoryError"),
        ("texwarp.resize(stack, (99, 99), **on)", "MemoryError"),
        ("texwarp.resize(stack[0], (2**24, 1), **on)", "MemoryError"),
    ],
)
def test_a_call_fits_in_its_memory_or_raises(call, outcome):
    command = [sys.executable, "-c", UNDER_A_LIMIT, call]
    assert subprocess.check_output(command, text=True).strip() == outcome


@pytest.fixture
def ctrl_c_soon():
    usual = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    yield lambda: signal.setitimer(signal.ITIMER_VIRTUAL, 0.05)
    signal.setitimer(signal.ITIMER_VIRTUAL, 0)
    signal.signal(signal.SIGVTALRM, usual)


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("images", [1, 400])
def test_ctrl_c_leaves_the_rest_of_a_call_undone(ctrl_c_soon, images, threads):
    # Each pixel reads thousands of texels.
    stack, side = np.ones((images, 512, 512, 1), "u1"), 4000 // int(images**0.5)
    out = np.zeros((images, side, side, 1), "u1")
    options = {"filter": "lanczos3", "max_anisotropy": 64, "wrap": "repeat"}
    options |= {"inverse": True, "backend": "cpu", "threads": threads}
    matrix = [200, 0, 0, 0, 3, 0]
    ctrl_c_soon()
    with pytest.raises(KeyboardInterrupt):
        texwarp.warp(stack, matrix, (side, side), out=out, **options)
    assert out.mean() < 0.5
    assert_array_equal(texwarp.warp(stack[0], matrix, (9, 9), **options), 1)


def test_a_signal_handler_may_warp_during_a_warp():
    image, inner = np.ones((512, 512), "u1"), []
    options = {"filter": "lanczos3", "max_anisotropy": 64, "wrap": "repeat"}
    options |= {"inverse": True, "backend": "cpu", "threads": 1}
    # Long footprints that need no pyramid are drawn while the thread holds its patches.
    matrix = [60, 0, 0, 0, 0.9, 0]

    def handle(*_):
        inner.append(texwarp.warp(image, matrix, (9, 9), **options))
        raise KeyboardInterrupt

    usual, out = signal.signal(signal.SIGVTALRM, handle), np.zeros((4000, 4000), "u1")
    try:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0.05)
        with pytest.raises(KeyboardInterrupt):
            texwarp.warp(image, matrix, (4000, 4000), out=out, **options)
    finally:
        signal.signal(signal.SIGVTALRM, usual)
    assert out.mean() < 0.5
    assert_array_equal(inner, np.ones((1, 9, 9)))

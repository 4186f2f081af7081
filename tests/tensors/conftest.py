"""The package with real torch: on the CPU, and on the emulator whose folder $TEXWARP_TEST_DRIVER names."""

import inspect
import multiprocessing
import os
import subprocess
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import forkserver
from pathlib import Path

import pytest
import torch


def pytest_configure(config):
    config.addinivalue_line(
        "markers",
        "emulated(**settings): runs in a process of its own, with torch on the emulator",
    )


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(1)


@pytest.fixture(scope="session")
def fork_server(tmp_path_factory):
    """A process that has imported torch over the stand-in for libcudart, and has not started CUDA."""
    if "TEXWARP_TEST_DRIVER" not in os.environ:
        pytest.skip("needs the emulator's folder in TEXWARP_TEST_DRIVER")
    driver = Path(os.environ["TEXWARP_TEST_DRIVER"]).resolve()
    headers = Path(torch.__file__).parents[1] / "nvidia/cu13/include"
    stand_in = tmp_path_factory.mktemp("cudart") / "cudart.so"
    source = Path(__file__).with_name("cudart.cpp")
    options = [
        "-std=c++17",
        "-Wall",
        "-Werror",
        "-shared",
        "-fPIC",
        "-isystem",
        headers,
    ]
    subprocess.run(
        ["c++", *options, source, driver / "libcuda.so.1", "-o", stand_in], check=True
    )
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["pytest", "texwarp.torch", "torch._dynamo"])
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("LD_PRELOAD", str(stand_in))
        patch.setenv("LD_LIBRARY_PATH", str(driver))
        forkserver.ensure_running()
    return context


def run_case(function, arguments, settings):
    for name, value in {"devices": 2, **settings}.items():
        os.environ[f"TEXWARP_EMULATOR_{name.upper()}"] = str(value)
    torch.default_generator.manual_seed(1)
    try:
        function(**arguments)
    except pytest.fail.Exception as failure:
        raise AssertionError(str(failure)) from failure
    # A race is reported when the second of its two pieces of work runs.
    for device in range(torch.cuda.device_count()):
        torch.cuda.synchronize(device)


def pytest_collection_modifyitems(items):
    for item in items:
        if item.get_closest_marker("emulated"):
            item.fixturenames.append("fork_server")


@pytest.hookimpl(tryfirst=True)
def pytest_pyfunc_call(pyfuncitem):
    """A fault is sticky, and torch keeps its streams and its memory, so each case has a process."""
    marker = pyfuncitem.get_closest_marker("emulated")
    if marker is None:
        return None
    given, function = pyfuncitem.funcargs, pyfuncitem.obj
    arguments = {name: given[name] for name in inspect.signature(function).parameters}
    with ProcessPoolExecutor(1, given["fork_server"]) as process:
        process.submit(run_case, function, arguments, marker.kwargs).result()
    return True

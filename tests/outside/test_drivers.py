"""The one program, with no driver, with libraries that only look like one, and with the emulator."""

import json
import os
import re
import shlex
import subprocess

import pytest
from conftest import ROOT

FREE_GPU = {"TEXWARP_GPU_COSTS": "startup=0,batch=0,bus=inf,speedup=inf"}


@pytest.fixture
def emulator(emulator_folder):
    return {"LD_LIBRARY_PATH": str(emulator_folder)}


def run(texwarp, words, variables, status=0):
    done = subprocess.run(
        [texwarp.program, *words],
        cwd=texwarp.folder,
        env=os.environ | variables,
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == status, done.stderr
    return done.stdout + done.stderr


def fake_driver(folder, functions):
    """A libcuda.so.1 with these C functions."""
    library = folder / "libcuda.so.1"
    command = ["cc", "-shared", "-fPIC", "-xc", "-", "-o", library]
    subprocess.run(command, input="\n".join(functions), text=True, check=True)
    return {"LD_LIBRARY_PATH": str(folder)}


def all_functions(status, version):
    source = (ROOT / "host/cuda/src/driver/forward.rs").read_text()
    names = set(re.findall(r"^ +(cu\w+)\(", source, re.MULTILINE))
    names -= {"cuDriverGetVersion", "cuGetErrorName"}
    return [f"int {name}() {{ return {status}; }}" for name in names] + [
        f"int cuDriverGetVersion(int *v) {{ *v = {version}; return {status}; }}",
        "int cuGetErrorName() { return 34; }",
    ]


def test_the_first_command_of_the_readme_writes_one_file_on_any_machine(
    texwarp, emulator
):
    readme = (ROOT / "README.md").read_text().replace("\\\n", "")
    words = shlex.split(
        re.search(r"^cargo run --release -- (.*)", readme, re.MULTILINE)[1]
    )
    (texwarp.folder / "data").symlink_to(ROOT / "data")
    counters, output = texwarp.folder / "counters", texwarp.folder / "out/floor.png"
    emulator |= {
        "TEXWARP_EMULATOR_COUNTERS_FILE": str(counters),
        "TEXWARP_EMULATOR_CHECKS": "false",
    }

    assert " on cpu (" in run(texwarp, words, {})
    expected = output.read_bytes()
    # So small a job does not repay the driver's start, unless that is said to be free.
    assert " on cpu (" in run(texwarp, words, emulator) and not counters.exists()
    assert " on cuda (" in run(texwarp, words, emulator | FREE_GPU)
    kernels = {json.loads(line).get("kernel") for line in counters.open()}
    assert "warp_aniso_rgb8" in kernels and output.read_bytes() == expected


def test_devices_lists_the_emulator_or_says_what_to_install(texwarp, emulator):
    assert "cuda 0: texwarp PTX emulator" in run(texwarp, ["devices"], emulator)
    listing = run(texwarp, ["devices"], {})
    if "cuda 0:" in listing:
        pytest.skip("this machine has a GPU")
    assert "cuda: none" in listing and "install its driver, version 450" in listing


@pytest.mark.parametrize(
    ("functions", "reason"),
    [
        (all_functions(status=34, version=13000), "the toolkit's stub"),
        (all_functions(status=0, version=10020), "too old: it is for CUDA 10.2"),
        (["int cuInit() { return 0; }"], "too old: libcuda.so.1 lacks cu"),
    ],
    ids=["stub", "old", "incomplete"],
)
def test_an_unusable_driver_counts_as_no_gpu(texwarp, sample, functions, reason):
    driver = fake_driver(texwarp.folder, functions) | FREE_GPU
    assert reason in run(texwarp, ["devices"], driver)
    job = ["resize", sample("data/tiles.png"), "-o", "out.png", "--scale", "0.5"]
    said = run(texwarp, job, driver)
    assert said.count(reason) == 1 and "wrote out.png on cpu" in said
    assert reason in run(texwarp, [*job, "--backend", "cuda"], driver, status=1)


def test_a_fault_in_mid_run_loses_no_file(texwarp, sample, emulator):
    job = ["resize", sample("data"), "--scale", "0.1", "--threads", "2", "-o"]
    run(texwarp, [*job, "cpu", "--backend", "cpu"], {})
    fault = {
        "TEXWARP_EMULATOR_FAIL_CALL": "40",
        "TEXWARP_EMULATOR_FAIL_WITH": "719",
        "TEXWARP_EMULATOR_FAIL_STICKY": "true",
    }
    said = run(texwarp, [*job, "auto"], emulator | FREE_GPU | fault)
    assert said.count("status 719") == 1
    cpu, auto = (
        {
            path.name: path.read_bytes()
            for path in (texwarp.folder / name).rglob("*.png")
        }
        for name in ("cpu", "auto")
    )
    assert len(cpu) >= 8 and auto == cpu
    run(texwarp, [*job, "cuda", "--backend", "cuda"], emulator | fault, status=1)


def test_a_run_looks_ahead_to_decide_whether_the_gpu_is_worth_starting(
    texwarp, noise, emulator
):
    source = texwarp.store(noise(64, 64, 3))
    costs = {"TEXWARP_GPU_COSTS": "startup=0.00002,batch=0"}
    for count, place in [(2, " on cpu ("), (100, " on cuda (")]:
        folder = texwarp.folder / str(count)
        folder.mkdir()
        for number in range(count):
            (folder / f"{number}.npy").hardlink_to(source)
        job = ["blur", folder, "-o", "out", "--radius", "1", "--threads", "1"]
        said = run(texwarp, job, emulator | costs)
        assert place in said and " and " not in said

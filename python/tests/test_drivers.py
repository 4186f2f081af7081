"""The one wheel, with no driver and with the emulator found at run time."""

import os
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np
import pytest
import texwarp

FREE_GPU = {"TEXWARP_GPU_COSTS": "startup=0,batch=0,bus=inf,speedup=inf"}


def run_python(code, **variables):
    prelude = "import os, warnings, numpy as np, texwarp\n"
    prelude += "image = np.random.default_rng(1).integers(0, 256, (60, 70, 3), 'u1')\n"
    command = [sys.executable, "-W", "error", "-c", prelude + textwrap.dedent(code)]
    subprocess.run(command, env=os.environ | variables, check=True, timeout=120)


def test_the_wheel_installs_the_command(backend, noise, tmp_path):
    program, image = Path(sys.executable).with_name("texwarp"), noise(30, 40, 3)
    np.save(tmp_path / "in.npy", image)
    words = f"resize in.npy -o out.npy --size 9x7 --backend {backend}".split()
    done = subprocess.run(
        [program, *words], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    assert f"wrote out.npy on {backend}" in done.stderr
    expected = texwarp.resize(image, (9, 7), backend="cpu")
    np.testing.assert_array_equal(np.load(tmp_path / "out.npy"), expected)
    assert subprocess.run([program, "nonsense"], check=False).returncode == 2


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_small_calls_never_load_the_driver():
    run_python(
        """
        texwarp.Texture(image).warp(rotate=5), texwarp.resize(image, (9, 9), device="all")
        assert "libcuda" not in open("/proc/self/maps").read()
        """
    )


def test_auto_uses_a_gpu_if_there_is_one_and_says_nothing_if_not(backend, tmp_path):
    counters = tmp_path / "counters.jsonl"
    run_python(
        "assert (texwarp.warp(image, rotate=5) == texwarp.warp(image, rotate=5, backend='cpu')).all()",
        TEXWARP_EMULATOR_COUNTERS_FILE=str(counters),
        **FREE_GPU,
    )
    launched = counters.exists() and "warp_" in counters.read_text()
    assert launched == any("emulator" in name for name in texwarp.gpus())
    assert texwarp.gpus() or backend != "cuda"


def test_a_child_forked_after_the_gpu_started_finishes_on_the_cpu(backend):
    if backend != "cuda":
        pytest.skip("needs a driver")
    run_python(
        """
        texture = texwarp.Texture(image)
        expected = texture.warp(rotate=5)
        warnings.simplefilter("ignore", DeprecationWarning)
        if os.fork():
            assert os.wait()[1] == 0
            assert (texture.warp(rotate=5) == expected).all()
        else:
            for work in [texture.warp, lambda **options: texwarp.warp(image, **options)]:
                with warnings.catch_warnings(record=True) as notices:
                    warnings.simplefilter("always")
                    assert all((work(rotate=5) == expected).all() for _ in range(3))
                assert len(notices) == 1 and "forked" in str(notices[0].message), notices
        """,
        **FREE_GPU,
    )


def test_a_commands_child_process_imports_nothing_from_the_current_folder(tmp_path):
    (tmp_path / "numpy.py").write_text("raise SystemExit(9)")
    script = tmp_path / "bin/command.py"
    script.parent.mkdir()
    script.write_text("import sys, texwarp.__main__ as own; sys.exit(own.main())")
    words = [sys.executable, script, "bench", "copy", "--side=256", "--seconds=0.001"]
    assert "\ncopy " in subprocess.check_output(words, cwd=tmp_path, text=True)

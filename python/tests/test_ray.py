"""texwarp.ray, on a cluster in a network namespace that has only a loopback."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("ray")

ISOLATED = [
    "unshare",
    "--user",
    "--map-root-user",
    "--net",
    "sh",
    "-c",
    'ip link set lo up && exec "$@"',
    "sh",
]


def files(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_cluster_that_loses_a_worker_writes_what_one_process_writes(tmp_path, noise):
    if (
        not shutil.which("unshare")
        or subprocess.run([*ISOLATED, "true"], check=False).returncode
    ):
        pytest.skip("needs a network namespace, and `ip`")
    for number in range(120):
        np.save(tmp_path / f"{number}.npy", noise(60 + number, 80, 3))
    (tmp_path / "7.npy").write_text("rubbish")
    for name in ("alone", "cluster"):
        rows = [
            {
                "command": "warp",
                "input": f"{number}.npy",
                "output": f"{name}/{number}.png",
                "rotate": number,
                "size": "400x400",
            }
            for number in range(120)
        ]
        (tmp_path / f"{name}.jsonl").write_text("\n".join(map(json.dumps, rows)))

    # Without this file Ray asks the clouds' metadata services where it runs, even with reporting off.
    (tmp_path / "ray_bootstrap_config.yaml").write_text("provider: {type: local}")
    settings = {
        "HOME": str(tmp_path),
        "RAY_USAGE_STATS_ENABLED": "0",
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
    }
    script = Path(__file__).with_name("ray_session.py")
    subprocess.run(
        [*ISOLATED, sys.executable, script],
        cwd=tmp_path,
        env=os.environ | settings,
        check=True,
        timeout=400,
    )

    assert len(files(tmp_path / "alone")) == 119
    assert files(tmp_path / "cluster") == files(tmp_path / "alone")
    report = [
        json.loads(line)
        for line in (tmp_path / "report.jsonl").read_text().splitlines()
    ]
    assert [Path(line["input"]).stem for line in report] == list(map(str, range(120)))
    assert [
        number for number, line in enumerate(report) if line["status"] != "done"
    ] == [7]

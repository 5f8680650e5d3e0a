"""What the system tests share: the program under test, the real traces, and ways to run it."""

import json
import os
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
BLINDLINK = os.environ.get("BLINDLINK", str(ROOT / "target/release/blindlink"))
REFERENCE_BER = ROOT / "mimo/tests/data/ber.csv"
# Real traces are other people's work, so they are kept beside the project and not in it.
REAL_TRACES = Path(os.environ.get("SHARED", ROOT.parent / "shared"), "traces")


def real_trace(name):
    """The path of a real trace. Where there are none, the test that asks is skipped."""
    if not REAL_TRACES.is_dir():
        pytest.skip(f"it needs the real traces in {REAL_TRACES}")
    return REAL_TRACES / name


def run(*args, timeout=300, **options):
    env = {name: value for name, value in os.environ.items() if not name.startswith("BLINDLINK")}
    env.update(options.pop("env", {}))
    command = [BLINDLINK, *map(str, args)]
    return subprocess.run(command, capture_output=True, text=True, timeout=timeout, env=env, check=False, **options)


def run_json(*args, **options):
    result = run(*args, "--json", **options)
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)

"""`blindlink ber` against the NumPy reference and textbook curves, and as a process among others."""

import csv
import json
import math
import os
import signal
import subprocess
import time
from collections import defaultdict
from pathlib import Path

import pytest
from harness import BLINDLINK, REFERENCE_BER, ROOT, run, run_json

pytestmark = pytest.mark.thorough


def reference_curves():
    curves = defaultdict(list)
    with REFERENCE_BER.open(newline="") as file:
        for row in csv.DictReader(file):
            curves[row["scheme"], row["antennas"], row["users"], row["modulation"]].append(row)
    return curves


CURVES = reference_curves()


def points(*flags, **options):
    return run_json("ber", *flags, **options)["points"]


def standard_error(point):
    return (point["ber_high"] - point["ber_low"]) / (2 * 1.96)


def joined(numbers):
    return ",".join(map(str, numbers))


def started(*flags):
    """A run that has had time to begin counting."""
    process = subprocess.Popen([BLINDLINK, "ber", *map(str, flags)], stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    deadline = time.monotonic() + 60
    while int(Path(f"/proc/{process.pid}/stat").read_text().rsplit(")")[1].split()[11]) < 30:  # ticks of user time
        assert process.poll() is None and time.monotonic() < deadline
        time.sleep(0.02)
    return process


@pytest.mark.parametrize("curve", CURVES, ids="-".join)
def test_meets_the_reference(curve):
    cell = [word for pair in zip(["--scheme", "--antennas", "--users", "--modulation"], curve) for word in pair]
    exact = [row for row in CURVES[curve] if row["method"] == "exact"]
    if exact:
        for row, point in zip(exact, points(*cell, "--snr", joined(r["snr_db"] for r in exact), "--bits", 1)):
            assert point["theory"] == pytest.approx(float(row["ber"]), rel=0.002, abs=0), row
    rows = [row for row in CURVES[curve] if float(row["ber"]) > 1e-5]
    snrs = [float(row["snr_db"]) for row in rows]
    blind_gain = curve[3] == "16qam" and curve[0] not in ("svd", "bd")
    worse = points(*cell, "--snr", joined(snr - 0.1 for snr in snrs), "--bits", 1)
    for row, point, at_cost in zip(rows, points(*cell, "--snr", joined(snrs), "--errors", 500), worse, strict=True):
        low = high = float(row["ber"])
        if blind_gain:
            low, high = (0.97 * low, 1.03 * high) if low > 0.05 else (low, at_cost["theory"])
        margin = 4.5 * math.hypot(standard_error(point), float(row["standard_error"]))
        assert low - margin <= point["ber"] <= high + margin, (row, point)


def q(x):
    return math.erfc(x / math.sqrt(2)) / 2


def textbook(modulation, ebn0):
    """Proakis's rates for Gray coding. Those of 8-PSK and 64-QAM count nearest neighbours, good to 0.1% here."""
    qam16 = math.sqrt(0.8 * ebn0)
    return {
        "bpsk": q(math.sqrt(2 * ebn0)),
        "qpsk": q(math.sqrt(2 * ebn0)),
        "8psk": 2 / 3 * q(math.sqrt(6 * ebn0) * math.sin(math.pi / 8)),
        "16qam": (3 * q(qam16) + 2 * q(3 * qam16) - q(5 * qam16)) / 4,
        "64qam": 7 / 12 * q(math.sqrt(2 / 7 * ebn0)),
    }[modulation]


@pytest.mark.parametrize(
    ("modulation", "ebn0_db"), [("bpsk", 7), ("qpsk", 7), ("8psk", 9), ("16qam", 10), ("64qam", 14)]
)
def test_awgn_gives_the_textbook_curve(modulation, ebn0_db):
    cell = ["--channel", "awgn", "--scheme", "ic,alamouti", "--modulation", modulation, "--ebn0", ebn0_db]
    expected = textbook(modulation, 10 ** (ebn0_db / 10))
    for point in points(*cell, "--errors", 20000):
        assert point["theory"] == pytest.approx(expected, rel=0.003)
        assert abs(point["ber"] - expected) <= 4.5 * standard_error(point)


@pytest.mark.parametrize("coherence", [2, 64])
def test_the_interval_covers_theory(coherence):
    runs = (points("--snr", 8, "--bits", "2e6", "--coherence", coherence, "--seed", seed)[0] for seed in range(200))
    assert 180 <= sum(point["ber_low"] <= point["theory"] <= point["ber_high"] for point in runs) <= 198


def test_every_simd_level_counts_alike():
    refusal = run("ber", env={"BLINDLINK_SIMD": "?"}).stderr
    levels = refusal.strip().split("has only: ")[1].split(", ")
    schemes = "ic,ic-pa,ic-printed,ic-mmse,tdma-da,zf,dual-ostbc,alamouti,uplink-ic,differential,svd,bd,eigen"
    sweep = ["--scheme", schemes, "--modulation", "8psk,16qam", "--snr", 6, "--bits", "3e5"]
    first, *others = (points(*sweep, env={"BLINDLINK_SIMD": level}) for level in levels)
    assert others
    for other in others:
        for a, b in zip(first, other, strict=True):
            # Only a decision within rounding of its boundary may differ.
            assert a["bits"] == b["bits"] and abs(a["bit_errors"] - b["bit_errors"]) <= 5, (a, b)


def test_ctrl_c_reports_what_was_counted():
    process = started("--snr", "0,2", "--bits", "1e15", "--json")
    process.send_signal(signal.SIGINT)
    result = json.loads(process.communicate(timeout=10)[0])
    (point,) = result["points"]
    assert result["interrupted"] and abs(point["ber"] - point["theory"]) <= 4.5 * standard_error(point)


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGTERM])
def test_a_killed_shard_leaves_no_file(tmp_path, how):
    process = started("--bits", "1e15", "--shard", "0/2", "--out", tmp_path / "shard.json")
    process.send_signal(how)
    process.communicate(timeout=10)
    assert process.returncode != 0 and not list(tmp_path.iterdir())


def test_memory_stays_small():
    process = started("--seconds", 30, "--bits", "1e18", "--threads", 8)
    time.sleep(1)
    status = Path(f"/proc/{process.pid}/status").read_text()
    process.kill()
    process.communicate()
    assert int(status.split("VmHWM:")[1].split()[0]) < 100_000


def test_the_batch_script_runs_an_array(tmp_path):
    sweep, folder = ["--scheme", "ic,bd", "--bits", "1e6"], tmp_path / "my shards"
    for task in (1, 2, 3):
        array = {"ID": task, "MIN": 1, "MAX": 3, "COUNT": 3, "STEP": 1}
        env = os.environ | {"BLINDLINK": BLINDLINK} | {f"SLURM_ARRAY_TASK_{k}": str(v) for k, v in array.items()}
        subprocess.run([ROOT / "examples/slurm/sweep.sbatch", folder, *sweep], env=env, check=True)
    merged = run_json("merge", *folder.iterdir())["points"]
    assert [point["bit_errors"] for point in merged] == [point["bit_errors"] for point in points(*sweep)]

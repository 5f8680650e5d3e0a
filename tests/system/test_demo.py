"""The demo at full length: on the measured trace, against the reference, and in bounded memory."""

import csv
import math
import subprocess

import pytest
from harness import BLINDLINK, REFERENCE_BER, real_trace, run, run_json

pytestmark = pytest.mark.thorough

MEASURED = "measured_4x4.npy"


def ber(report):
    return sum(user["bit_errors"] for user in report["users"]) / sum(user["bits"] for user in report["users"])


def assert_within_db(flags, snr_db, allowed_db=0.3):
    """The same seed plays the same channels at any SNR, so a second run gives their theory a little lower."""
    report, weaker = (run_json("demo", *flags, f"--snr={snr}") for snr in (snr_db, snr_db - allowed_db))
    assert 0.98 * report["theory"] < ber(report) < weaker["theory"]
    return report


def test_the_measured_trace_gives_the_reference_rate():
    report = run_json("demo", "--trace", real_trace(MEASURED), "--csit=genie", "--coherence=2", "--snr=8", "--bits=2e7")
    assert ber(report) == pytest.approx(1.467e-2, rel=0.03)
    assert report["trace"]["played"] == report["trace"]["matrices"]


def test_the_measured_trace_on_sounding_says_how_to_cover_it():
    assert_within_db(["--trace", real_trace(MEASURED), "--bits=2e7"], 8)
    short = ["demo", "--trace", real_trace(MEASURED), "--frame=256"]
    text = run(*short, "--bits=1e6").stdout
    assert "Played 1,954 of the trace's 21,762 matrices" in text
    assert "Played all" in run(*short, "--bits", text.split("--bits ")[1].split(",")[0]).stdout


@pytest.mark.parametrize(
    ("scheme", "antennas", "users", "modulation", "snr_db"),
    [
        ("ic", 4, 2, "qpsk", 8),
        ("ic", 2, 2, "bpsk", 12),
        ("ic", 4, 3, "8psk", 16),
        ("ic", 4, 3, "bpsk", 4),
        ("ic-pa", 3, 2, "qpsk", 8),
    ],
)
def test_psk_meets_the_reference(scheme, antennas, users, modulation, snr_db):
    with REFERENCE_BER.open() as table:
        rows = {tuple(row[:5]): row[5] for row in csv.reader(table)}
    expected = float(rows[scheme, str(antennas), str(users), modulation, str(snr_db)])
    assert expected > 1e-3
    cell = ["--scheme", scheme, "--antennas", antennas, "--users", users, "--modulation", modulation, "--snr", snr_db]
    for user in run_json("demo", *cell, "--csit=genie", "--coherence=2", "--bits=2e7")["users"]:
        assert user["ber"] == pytest.approx(expected, rel=0.04)


def test_sounding_costs_under_a_third_of_a_decibel():
    assert ber(run_json("demo", "--snr=8", "--frame=512", "--bits=4e7")) < 5.8e-3
    assert_within_db(["--modulation=16qam", "--bits=4e7"], 10)
    assert_within_db(["--modulation=64qam", "--bits=1e8"], 22)


def test_a_large_cell_is_close_to_its_theory():
    assert_within_db(["--antennas=32", "--users=16", "--bits=2e6"], 10)


def test_no_knowledge_gives_one_half():
    report = run_json("demo", "--snr=8", "--csit=none", "--frame=256", "--bits=4e6")
    assert ber(report) == pytest.approx(0.5, abs=4.5 * 0.5 / math.sqrt(2 * report["frames"]))


def test_memory_is_small_and_does_not_grow_with_the_run():
    def largest_process_mb(bits):
        command = ["/usr/bin/time", "--format=%M", BLINDLINK, "demo", "--bits", bits]
        return int(subprocess.run(command, capture_output=True, text=True, check=True).stderr.split()[-1]) / 1000

    short, long = largest_process_mb("3e7"), largest_process_mb("3e8")
    assert max(short, long) < 100
    # The allocator takes memory in steps of a few megabytes.
    assert long < short + 8


def test_realtime_never_runs_ahead():
    report = run_json("demo", "--realtime", "--sample-rate-hz=3.84e6", "--frame=3840", "--seconds=5")
    assert report["samples_per_second"] <= 1.001 * 3.84e6
    assert report["timing"]["late_frames"] is not None

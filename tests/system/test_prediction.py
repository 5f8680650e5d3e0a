"""`--predict` in full-sized cells, against the figures that the manual gives for it."""

import random

import pytest
from harness import ROOT, run, run_json

TDL_B = "--channel", "tdl-b", "--delay-spread-ns", 300
UMI = "--trace", ROOT / "examples/traces/umi.npz", "--trace-rate-hz", 800
# A flat frame is one fade, so these have few samples.
CELLS = {
    "flat": ("--frame", 512, "--sample-rate-hz", 512e3, "--doppler-hz", 160, "--bits", 1e7),
    "flat, 0.5 ms": ("--frame", 512, "--sample-rate-hz", 1024e3, "--doppler-hz", 320, "--bits", 1e7),
    "TDL-B": (*TDL_B, "--doppler-hz", 160, "--bits", 5e7),
    "TDL-B, 0.5 ms": (*TDL_B, "--frame", 15360, "--doppler-hz", 320, "--bits", 5e7),
}


def ber(*flags):
    [point] = run_json("ber", *flags)["points"]
    return point


def demo_ber(stretch):
    return sum(user["bit_errors"] for user in stretch["users"]) / sum(user["bits"] for user in stretch["users"])


@pytest.fixture(scope="module")
def one_decibel():
    return ber("--snr", 11, "--bits", 1)["theory"]


@pytest.mark.parametrize("cell", CELLS)
def test_the_demo_loses_under_one_decibel(cell, one_decibel):
    # The change restarts the counts once the base station has learned.
    report = run_json("demo", "--predict", "--snr", 12.001, "--timeline", "frame=100,snr=12", *CELLS[cell])
    assert report["predict"]
    assert report["theory"] < demo_ber(report) < one_decibel


@pytest.mark.parametrize("cell", ["TDL-B", "TDL-B, 0.5 ms"])
def test_so_does_the_simulator(cell, one_decibel):
    point = ber("--predict", "--csit", "sounded", "--snr", 12, *CELLS[cell])
    assert point["theory"] < point["ber"] < one_decibel


def test_umi_at_40_km_h_is_within_one_decibel_of_theory():
    flags = *UMI, "--csit", "sounded", "--bits", 6e6
    point = ber(*flags, "--snr", 12, "--predict")
    assert point["trace"]["played"] == point["trace"]["matrices"]
    assert point["theory"] < point["ber"] < ber(*flags, "--snr", 11, "--predict")["theory"]
    assert ber(*flags, "--snr", 12)["ber"] > 5 * point["ber"]


@pytest.mark.parametrize("channel", [(), TDL_B], ids=["flat", "TDL-B"])
def test_a_file_crosses_at_100_hz_nearly_as_fast_as_on_block_fading(channel, tmp_path):
    contents = random.Random(1).randbytes(2_000_000)
    (tmp_path / "file").write_bytes(contents)

    def goodput(*flags):
        sends = "--send", tmp_path / "file", "--send", tmp_path / "file", "--receive-dir", tmp_path, "--overwrite"
        files = run_json("demo", "--snr", 12, *channel, *sends, *flags)["files"]
        assert (tmp_path / "ue1/file").read_bytes() == contents
        return sum(file["goodput_bits_per_second"] for file in files)

    predicted = goodput("--doppler-hz", 100, "--predict")
    assert predicted > 0.85 * goodput()
    assert predicted > 1.15 * goodput("--doppler-hz", 100)


def test_a_trace_whose_snapshots_are_held_is_refused():
    for command in "ber", "demo":
        result = run(command, *UMI[:2], "--predict")
        assert result.returncode == 2 and "add --trace-rate-hz" in result.stderr, result.stderr

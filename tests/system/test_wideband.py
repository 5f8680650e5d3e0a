"""Wideband channels, impairments and tracking, through `ber` and the services."""

import os
import subprocess
from math import comb, sqrt

import pytest
from harness import BLINDLINK, ROOT, real_trace, run, run_json

pytestmark = pytest.mark.thorough

TDL_B = "--waveform ofdm --channel tdl-b --delay-spread-ns 300"


def qpsk_theory(snr_db):
    """`ic` at N = 4 and K = 2: six branches of maximum-ratio combining, each with a bit SNR of P / 8."""
    snr = 10 ** (snr_db / 10) / 8
    p = (1 - sqrt(snr / (1 + snr))) / 2
    return p**6 * sum(comb(5 + k, k) * (1 - p) ** k for k in range(6))


def points(flags, *more):
    return run_json("ber", *flags.split(), *more)["points"]


def ber(flags, *more):
    return points(flags, *more)[0]["ber"]


def demo(flags, *more):
    report = run_json("demo", *flags.split(), *more)
    errors, bits = (sum(user[key] for user in report["users"]) for key in ("bit_errors", "bits"))
    return errors / bits, report["theory"]


def test_ofdm_on_tdl_b_gives_the_flat_curve():
    assert qpsk_theory(8) == pytest.approx(4.80e-3, rel=2e-3)
    assert ber(f"{TDL_B} --snr 8 --bits 2e8") == pytest.approx(4.80e-3, rel=0.1)
    assert demo(f"{TDL_B} --snr 8 --bits 2e7 --csit genie")[0] == pytest.approx(4.80e-3, rel=0.1)


def test_sounding_across_the_band_costs_under_half_a_decibel():
    measured, theory = demo(f"{TDL_B} --snr 8 --bits 2e7")
    assert 1 < measured / theory < qpsk_theory(7.5) / qpsk_theory(8)


def test_echoes_past_the_prefix_leave_a_floor():
    at_40, at_60 = (point["ber"] for point in points("--channel tdl-b --delay-spread-ns 10000 --snr 40,60 --bits 2e6"))
    assert at_40 > 1e-3 and at_60 == pytest.approx(at_40, rel=0.3)
    assert ber(f"{TDL_B} --snr 40 --bits 2e6") == 0


@pytest.mark.parametrize(("flag", "expected"), [("--csit-error-db=-15", 1.01e-3), ("--phase-offset-deg=5", 2.53e-4)])
def test_impairments_cost_what_the_reference_says(flag, expected):
    assert ber(f"--snr 12 {flag} --bits 4e7") == pytest.approx(expected, rel=0.1)
    assert demo(f"--snr 12 {flag} --bits 2e7 --csit genie --coherence 2")[0] == pytest.approx(expected, rel=0.1)


def test_a_phase_offset_is_tracked():
    flags = "--snr 12 --phase-offset-deg 131 --coherence 128"
    assert qpsk_theory(12.3) < ber(f"{flags} --track-phase --bits 4e7") < qpsk_theory(11.7)
    assert ber(f"{flags} --bits 1e6") > 0.5


@pytest.mark.parametrize("cell", ["--bits 2e7", f"{TDL_B} --bits 1e7"])
def test_a_frequency_offset_is_tracked_on_sounding(cell):
    # One seed gives both runs the same fades, so few frames suffice.
    steady = demo(f"--snr 8 {cell}")[0]
    tracked = demo(f"--snr 8 {cell} --cfo-hz 100 --track-phase")[0]
    assert 0.9 < tracked / steady < qpsk_theory(7.5) / qpsk_theory(8)


def test_a_timing_offset_breaks_the_link():
    flags = f"{TDL_B} --csit sounded --snr 12 --timing-offset-ns 500 --bits 1e6"
    assert ber(flags) > 0.45 and demo(flags)[0] > 0.45


@pytest.mark.parametrize(
    "offsets", ["--timing-offset-ns 1000", "--timing-offset-ns=-1000", "--timing-offset-ns-per-ue 1000,-1000"]
)
def test_a_clock_is_tracked_within_half_a_decibel(offsets):
    # These bits are 900 frames, in which a clock is steered three times.
    cell = f"{TDL_B} --csit sounded --snr 12 --bits 3e7"
    tracked = f"{cell} {offsets} --clock-ppm 2 --cfo-hz 200 --track-timing"
    for measure in (ber, lambda flags: demo(flags)[0]):
        assert 0.9 < measure(tracked) / measure(cell) < qpsk_theory(11.5) / qpsk_theory(12)


@pytest.mark.parametrize("cell", ["--modulation 64qam --snr 24", f"{TDL_B} --modulation 16qam --snr 14"])
def test_coded_blocks_are_tracked(cell):
    flags = f"{cell} --code-rate 1/2 --cfo-hz 330 --bits 5e5"
    assert ber(f"{flags} --track-phase") == 0
    assert ber(flags) > 0.1


def test_a_trace_through_ofdm_gives_the_flat_playback():
    trace = real_trace("measured_4x4.npy")
    # These bits play each of its 93 snapshots once.
    assert ber("--waveform ofdm --snr 8 --bits 3124800 --trace", trace) == pytest.approx(1.467e-2, rel=0.05)


@pytest.mark.parametrize("command", ["ber", "demo"])
@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--channel tdl-a --delay-spread-ns=-5", "--delay-spread-ns"),
        ("--doppler-hz 5 --csit-delay=-1", "--csit-delay"),
        ("--waveform ofdm --fft-size 64 --subcarriers 65", "--subcarriers"),
        ("--doppler-hz 5 --trace TRACE", "--doppler-hz"),
        ("--track-phase --frame 64", "--frame"),
    ],
)
def test_nonsense_is_refused(command, flags, cause):
    result = run(
        command, *(ROOT / "examples/traces/example.npy" if word == "TRACE" else word for word in flags.split())
    )
    assert result.returncode == 2 and cause in result.stderr, result.stderr


def test_one_command_redraws_the_figures(tmp_path):
    script, env = ROOT / "docs/figures/impairments.sh", {**os.environ, "BLINDLINK": BLINDLINK}
    result = subprocess.run([script, tmp_path], env=env, capture_output=True, text=True, check=True)
    page = (ROOT / "docs/impairments.md").read_text()
    figures = list(tmp_path.glob("*.svg"))
    assert len(figures) == page.count("](figures/") > 0
    assert all(f"figures/{figure.name}" in page for figure in figures)
    assert result.stdout.count("costs 1 dB") == len(figures) and "ic none" not in result.stdout

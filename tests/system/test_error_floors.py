"""The far end of the curves of the code and of QAM in OFDM."""

import pytest
from harness import run_json

pytestmark = pytest.mark.thorough

TDL_C = "--channel tdl-c --delay-spread-ns 300"


def points(flags):
    return run_json("ber", *flags.split(), "--threads=1")["points"]


@pytest.mark.parametrize(
    "flags",
    [
        "--code-rate 1/2 --ebn0 4 --frame 2048 --bits 2e8 --seed 7",
        "--code-rate 1/3 --ebn0 4 --bits 2e8 --seed 7",
        "--code-rate 1/5 --frame 7680 --ebn0 3 --bits 1e8",
        "--code-rate 1/20 --ebn0 1.5,10 --bits 2e7",
        "--code-rate 0.92 --ebn0 5.5,30 --bits 2e8",
        "--code-rate 3/4 --modulation 64qam --ebn0 11,40 --bits 2e8",
    ],
)
def test_the_code_has_no_floor(flags):
    assert all(point["block_errors"] <= 1 for point in points(f"--channel awgn {flags}"))


def test_repetition_is_within_three_tenths_of_a_decibel():
    repeated, plain = (
        [point["bler"] for point in points(f"--channel awgn {code} --ebn0 0,0.3 --bits 3e6")]
        for code in ("--code-rate 1/20", "--code-rate 1/5 --frame 7680")
    )
    assert repeated[1] < plain[0]
    assert plain[1] < repeated[0]


@pytest.mark.parametrize(
    "flags",
    [
        f"{TDL_C} --snr 40",
        f"{TDL_C} --snr 60 --antennas 2",
        f"{TDL_C} --snr 40 --antennas 2 --code-rate 0.9",
        "--channel tdl-b --delay-spread-ns 800 --snr 40",
        "--channel eva --snr 40",
    ],
)
def test_qam_has_no_floor_in_ofdm(flags):
    assert all(point["ber"] < 1e-6 for point in points(f"{flags} --modulation 16qam,64qam --bits 2e7"))


def test_64qam_has_no_floor_in_the_services():
    report = run_json("demo", *f"{TDL_C} --modulation 64qam --snr 40 --csit genie --bits 1e7".split())
    assert all(user["bit_errors"] < 1e-6 * user["bits"] for user in report["users"])


@pytest.mark.parametrize(
    ("flags", "snr_db", "loss_db"),
    [("--modulation 64qam", 22.5, 0.2), ("--modulation 16qam", 17, 0.2), ("--modulation 64qam --antennas 2", 32, 0.8)],
)
def test_qam_in_ofdm_is_close_to_theory(flags, snr_db, loss_db):
    (found,) = points(f"{TDL_C} {flags} --snr {snr_db} --bits 1e8")
    (lower,) = points(f"{TDL_C} {flags} --snr {snr_db - loss_db} --bits 1")
    assert 5e-4 < found["theory"] < 2e-3
    assert found["theory"] < found["ber_high"]
    assert found["ber"] < lower["theory"]

"""`blindlink paper`, against the reference's error rates and the gaps that follow from them."""

import csv
import math
import xml.etree.ElementTree as ET

import pytest
from harness import REFERENCE_BER, ROOT, run

pytestmark = pytest.mark.thorough

CURVES = {"fig-MIMOcomp": 8, "fig-BCcompR1": 10, "fig-BCcompR2": 10, "fig-printed": 8}

# The quantity, what the NumPy reference gives, and whether that bears the paper out.
FINDINGS = [
    ("lead of dual-alamouti over alamouti, qpsk", 0.0, True),
    ("lead of dual-alamouti over alamouti, 8psk", 0.0, True),
    ("lead of svd over dual-alamouti, qpsk", 2.3, True),
    ("lead of ic-pa over ic, N = 2, at BER 1e-3", 0.3, True),
    ("lead of ic-pa over ic, N = 3, at BER 1e-3", 0.4, False),
    ("lead of ic-pa over ic, N = 4, at BER 1e-3", 0.4, False),
    ("lead of ic-pa over ic, N = 2, at BER 1e-5", 0.4, True),
    ("lead of ic-pa over ic, N = 3, at BER 1e-5", 0.7, False),
    ("lead of ic-pa over ic, N = 4, at BER 1e-5", 0.8, True),
    ("lead of ic over bd", 2.9, True),
    ("lead of ic at N = 3 over bd", 0.0, False),
    ("SNR above which ic-pa leads, bpsk", 3.4, True),
    ("SNR above which ic-pa leads, qpsk", 6.4, True),
    ("SNR above which it does", 10.8, True),
    ("best lead of ic from 0 to 10 dB, N = 3", -0.15, False),
    ("best lead of ic from 0 to 10 dB, N = 4", 0.8, True),
    ("SNR above which it does, N = 4", 12.4, False),
    *((f"slope of {s} from 40 to 50 dB, N = {n}", 2 * (n - 1), True) for s in ("ic", "ic-pa") for n in (2, 3, 4)),
    ("lead of ic over ic-printed, N = 2", 0.0, True),
    ("lead of ic over ic-printed, N = 3", 1.6, False),
    ("lead of ic over ic-printed, N = 4", 2.8, False),
    ("lead of ic over ic-printed, N = 8", 5.7, False),
]


def rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def cell(row):
    return row["scheme"], row["antennas"], row["users"], row["modulation"], float(row["snr_db"])


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper") / "a new" / "földer"
    result = run("paper", "--out", folder, timeout=900)
    assert result.returncode == 0, result.stderr
    assert result.stdout == (folder / "statements.md").read_text()
    return folder


def test_writes_each_figure_with_its_data(out):
    expected = {f"{name}.{kind}" for name in CURVES for kind in ("svg", "png", "csv")}
    assert {path.name for path in out.iterdir()} == expected | {"statements.md", "statements.csv"}
    for name, curves in CURVES.items():
        points = rows(out / f"{name}.csv")
        assert len({cell(row)[:4] for row in points}) == curves
        assert (out / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        # A marker for each point and for each entry of the legend, and the frame.
        assert len(ET.parse(out / f"{name}.svg").findall("{*}polygon")) == len(points) + curves + 1


@pytest.mark.parametrize("name", CURVES)
def test_points_have_enough_errors_and_meet_the_reference(out, name):
    reference = {cell(row): row for row in rows(REFERENCE_BER)}
    compared = 0
    for row in rows(out / f"{name}.csv"):
        assert int(row["bit_errors"]) >= 1000, row
        known = reference.get(cell(row))
        if known is None and not row["theory"]:
            continue
        compared += known is not None
        expected = float(known["ber"] if known else row["theory"])
        ours = (float(row["ber_high"]) - float(row["ber_low"])) / (2 * 1.96)
        theirs = float(known["standard_error"] or 0) if known else 0
        # The curves take 16-QAM's gain as known: finding it moves a high rate by 3%, and costs a low one 0.1 dB.
        blind_gain = 0 if row["modulation"] != "16qam" else 0.03 if expected > 0.05 else -0.02 * math.log(expected)
        assert abs(float(row["ber"]) - expected) <= 4.5 * math.hypot(ours, theirs) + blind_gain * expected, row
    assert compared >= 10


@pytest.mark.parametrize(("quantity", "value", "agrees"), FINDINGS)
def test_finding(out, quantity, value, agrees):
    (row,) = [row for row in rows(out / "statements.csv") if row["quantity"] == quantity]
    # The reference's values are rounded to 0.1, and a simulated one has noise besides.
    assert float(row["value"]) == pytest.approx(value, abs=0.12 if row["fewest_errors"] else 0.051)
    assert row["agrees"] == ("yes" if agrees else "no")


def test_every_finding_rests_on_exact_curves_or_a_thousand_errors(out):
    for row in rows(out / "statements.csv"):
        assert row["value"], row
        assert row["fewest_errors"] == "" or int(row["fewest_errors"]) >= 1000, row


def test_the_manual_has_the_same_verdicts(out):
    def verdicts(path):
        cells = ([cell.strip() for cell in line.split("|")] for line in path.read_text().splitlines())
        return [(row[2], row[4]) for row in cells if len(row) == 7 and row[4] in ("yes", "no")]

    assert verdicts(ROOT / "docs/paper.md") == verdicts(out / "statements.md") != []


def test_a_bad_folder_is_refused(tmp_path):
    (tmp_path / "file").write_text("kept")
    for arguments in ([], ["--out", tmp_path / "file"], ["--out", tmp_path / "file/below"]):
        result = run("paper", *arguments)
        assert result.returncode == 2 and "--out" in result.stderr, result.stderr
    assert (tmp_path / "file").read_text() == "kept"

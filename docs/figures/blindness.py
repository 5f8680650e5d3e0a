"""Measures and draws the figures of docs/blindness.md, and prints its tables. It needs matplotlib.

Usage: python3 docs/figures/blindness.py [BLINDLINK [FOLDER]]
"""

import json
import math
import subprocess
import sys
from itertools import pairwise
from pathlib import Path
from statistics import NormalDist
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

Point = dict[str, Any]
Curve = list[tuple[float, float]]

PROGRAM = sys.argv[1] if sys.argv[1:] else "blindlink"
FOLDER = Path(sys.argv[2]) if sys.argv[2:] else Path(__file__).parent
STYLES = {"ic": ("#0072b2", "o"), "ic-level": ("#009e73", "s"), "eigen": ("#d55e00", "^")}
CHANNEL = "--channel tdl-b --delay-spread-ns 300"

# The default band of 18 MHz, with a twelfth of its subcarriers and one block on each: a curve needs many fades.
SPARSE_BAND = "--fft-size 128 --subcarriers 100 --subcarrier-spacing-khz 180 --cyclic-prefix 64 --frame 384"
UNCODED_CELLS = {
    "N = 2": "--antennas 2 --snr 8:2:22",
    "N = 3": "--antennas 3 --snr 10:1:14",
    "N = 4": "--antennas 4 --snr 2:2:12",
    "N = 4, `--ue-correlation 0.9`": "--ue-correlation 0.9 --snr 7:1:13",
}

RATES = [
    ("qpsk", 0.25),
    ("qpsk", 0.5),
    ("16qam", 0.5),
    ("16qam", 0.75),
    ("64qam", 0.67),
    ("64qam", 0.8),
    ("64qam", 0.92),
]
BITS_IN_SYMBOL = {"qpsk": 2, "16qam": 4, "64qam": 6}
FRAME_SYMBOLS, SUBCARRIERS = 14, 1200
TARGET_BLER, CODED_FRAMES, STEP_DB = 0.1, 120, 0.5

KMH_PER_HZ = 3.6 * 299_792_458 / 3.5e9
SPEEDS_KMH = [3, 15, 30, 45, 60, 80, 100]
MOVING_CELL = "--fft-size 512 --csit sounded --snr 10 --bits 6e6"


def ber(flags: str) -> list[Point]:
    points: list[Point] = json.loads(subprocess.check_output([PROGRAM, "ber", "--json", *flags.split()]))["points"]
    return points


def at(curve: Curve, x: float) -> float:
    """A straight line between the first two neighbours that `x` lies between."""
    for (x0, y0), (x1, y1) in pairwise(curve):
        if min(x0, x1) <= x <= max(x0, x1):
            return y0 + (y1 - y0) * (x - x0) / (x1 - x0)
    return math.nan


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def error_bars(axes: Axes, scheme: str, xs: list[float], points: list[Point], **style: Any) -> None:
    colour, marker = STYLES[scheme]
    bars = [[abs(point[end] - point["ber"]) for point in points] for end in ("ber_low", "ber_high")]
    axes.errorbar(xs, [point["ber"] for point in points], bars, color=colour, marker=marker, elinewidth=0.6, **style)
    axes.set_yscale("log")


def uncoded() -> Figure:
    figure = Figure(figsize=(8, 3.8), layout="constrained")
    panels = dict(zip(("N = 2", "N = 4"), figure.subplots(1, 2, sharey=True), strict=True))
    row("SNR in dB for a BER of 1e-3", *UNCODED_CELLS)
    for scheme in STYLES:
        # One subcarrier fades as the flat channel does, and only levelling sees the others.
        band = f"{CHANNEL} {SPARSE_BAND} --bits 3e6" if scheme == "ic-level" else "--bits 2e7"
        needed = []
        for title, cell in UNCODED_CELLS.items():
            points = ber(f"--scheme {scheme} {cell} {band}")
            points = [point for point in points if point["bit_errors"] >= 30]
            needed.append(at([(math.log10(point["ber"]), point["snr_db"]) for point in points], -3))
            if title in panels:
                error_bars(panels[title], scheme, [point["snr_db"] for point in points], points, label=scheme)
        row(scheme, *(f"{snr_db:.1f}" for snr_db in needed))
    for title, axes in panels.items():
        axes.set(title=title, xlabel="SNR (dB)", ylim=(3e-6, 0.2))
    panels["N = 2"].set_ylabel("BER")
    panels["N = 2"].legend(loc="lower left")
    return figure


def threshold(scheme: str, modulation: str, rate: float, guess_db: float) -> tuple[float, float]:
    """The SNR at which the target share of the blocks is lost, and the bits that then arrive in each slot."""
    slots = FRAME_SYMBOLS * SUBCARRIERS
    bits = int(CODED_FRAMES * slots * BITS_IN_SYMBOL[modulation] * rate)
    flags = f"{CHANNEL} --csit sounded --scheme {scheme} --modulation {modulation} --code-rate {rate} --bits {bits}"
    snr_db, target = round(guess_db / STEP_DB) * STEP_DB, NormalDist().inv_cdf(TARGET_BLER)
    tried: Curve = []
    while math.isnan(found_db := at(tried, target)):
        [point] = ber(f"{flags} --snr={snr_db}")
        # A frame's quality in dB is nearly normal, so the rate of loss is nearly straight on this scale.
        tried.append((NormalDist().inv_cdf((point["block_errors"] + 0.5) / (point["blocks"] + 1)), snr_db))
        snr_db += STEP_DB if tried[-1][0] > target else -STEP_DB
    return found_db, (1 - TARGET_BLER) * point["bits"] / point["blocks"] / slots


def throughput(scheme: str) -> Curve:
    curve: Curve = []
    gap_db = -2.0 if scheme == "eigen" else 1.0
    for modulation, rate in RATES:
        shannon_db = 10 * math.log10(2 ** (BITS_IN_SYMBOL[modulation] * rate) - 1)
        curve.append(threshold(scheme, modulation, rate, shannon_db + gap_db))
        gap_db = curve[-1][0] - shannon_db
    return curve


def coded() -> Figure:
    figure = Figure(figsize=(8, 4.4), layout="constrained")
    axes, measured = figure.subplots(), {scheme: throughput(scheme) for scheme in STYLES}
    lines = [("ic", 0, "-"), ("ic-level", 0, "-"), ("eigen", 0, ":"), ("eigen", 1, "--"), ("eigen", 2, "-")]
    snrs_db = range(0, 21, 4)
    row("Bits for each user and slot", *(f"{snr_db} dB" for snr_db in snrs_db))
    for scheme, pilots, dashes in lines:
        curve = [(snr_db, bits * (1 - pilots / FRAME_SYMBOLS)) for snr_db, bits in measured[scheme]]
        label = scheme + ([", free pilots", ", 1 pilot in 14", ", 2 pilots in 14"][pilots] if scheme == "eigen" else "")
        (colour, marker), count = STYLES[scheme], len(curve)
        # There is no faster rate than the last.
        curve.append((24, curve[-1][1]))
        axes.plot(*zip(*curve, strict=True), dashes, color=colour, marker=marker, markevery=range(count), label=label)
        row(label, *(f"{at(curve, snr_db):.2f}" for snr_db in snrs_db))
    row("SNR in dB for the rate", *(f"{modulation} {rate}" for modulation, rate in RATES))
    for scheme, curve in measured.items():
        row(scheme, *(f"{snr_db:.1f}" for snr_db, _ in curve))
    axes.set(xlabel="SNR (dB)", ylabel="Bits for each user and downlink slot", ylim=(0, None), xlim=(None, 24))
    axes.legend()
    return figure


def moving() -> Figure:
    figure = Figure(figsize=(8, 4.4), layout="constrained")
    axes, shifts_hz = figure.subplots(), ",".join(f"{speed / KMH_PER_HZ:.1f}" for speed in SPEEDS_KMH)
    row("BER", *(f"{speed} km/h" for speed in SPEEDS_KMH))
    for scheme in STYLES:
        for flag, dashes, fill in [("", "--", "none"), (" --predict", "-", "full")]:
            points = ber(f"{CHANNEL} {MOVING_CELL} --scheme {scheme}{flag} --doppler-hz {shifts_hz}")
            speeds = [point["doppler_hz"] * KMH_PER_HZ for point in points]
            error_bars(axes, scheme, speeds, points, label=scheme + flag, linestyle=dashes, fillstyle=fill)
            row(scheme + flag, *(f"{point['ber']:.1e}" for point in points))
    axes.set(xlabel="Speed at 3.5 GHz (km/h)", ylabel="BER", xlim=(0, None))
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure


if __name__ == "__main__":
    mpl.rcParams.update({"svg.hashsalt": "blindness", "svg.fonttype": "none", "lines.markersize": 4.5})
    mpl.rcParams.update({"axes.grid": True, "grid.color": "0.9"})
    for draw in uncoded, coded, moving:
        draw().savefig(FOLDER / f"blindness-{draw.__name__}.svg", metadata={"Date": None})
        print()

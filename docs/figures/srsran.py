"""Draws srsran.svg beside this file, from the table in bridge.md. It needs matplotlib."""

from pathlib import Path

import matplotlib as mpl
from matplotlib.figure import Figure


def row(title: str) -> list[float]:
    lines = Path(__file__).parents[1].joinpath("bridge.md").read_text().splitlines()
    cells = next(line for line in lines if line.startswith(f"| {title}")).split("|")
    return [float(cell) for cell in cells[2:-1]]


if __name__ == "__main__":
    mpl.rcParams.update({"svg.hashsalt": "srsran", "svg.fonttype": "none"})
    figure = Figure(figsize=(6.4, 3.6), layout="constrained")
    axes = figure.subplots()
    axes.plot(row("SNR"), row("Mbit in a second of samples"), "o-", color="#0072b2")
    axes.set(xlabel="SNR (dB)", ylabel="Downlink (Mbit/s)", ylim=(0, None), title="srsRAN 4G, 25 PRB, EPA at 5 Hz")
    axes.grid(color="0.9")
    figure.savefig(Path(__file__).with_suffix(".svg"), metadata={"Date": None})

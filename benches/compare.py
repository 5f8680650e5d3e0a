#!/usr/bin/env python3
"""Runs blindlink and each peer in turn, and prints the ratios. docs/performance.md gives the method."""

import argparse
import array
import json
import os
import random
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
FRAME_SAMPLES = 30720
STREAMING_UNIT = "Msample/s"
REAL_TIME_MSPS = 30.72
DEBIAN_PYTHON = "/usr/bin/python3"
CARGO_BENCH = ["cargo", "bench", "--quiet", "--manifest-path", str(ROOT / "Cargo.toml")]
Rate = Callable[[], float]


def output(*command: str | Path) -> str:
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    if result.returncode != 0:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{result.stderr}")
    return result.stdout


def output_and_megabytes(*command: str) -> tuple[str, float]:
    """Also the most memory that the command or any one of its children held."""
    with tempfile.TemporaryFile("w+") as log:
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log, text=True) as process:
            text = process.stdout.read() if process.stdout else ""
            _, status, usage = os.wait4(process.pid, 0)
        if status != 0:
            log.seek(0)
            sys.exit(f"{' '.join(command)} failed:\n{log.read()}")
    return text, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


def python_with(module: str, pythons: list[str]) -> str | None:
    """The first interpreter that has a module."""
    probe = f"import importlib.util; print(bool(importlib.util.find_spec({module!r})))"
    for python in pythons:
        if Path(python).exists() and output(python, "-c", probe).strip() == "True":
            return python
    print(f"Left out: no interpreter has {module}. Install it, or name one with --python.\n")
    return None


def peer(script: str, module: str, pythons: list[str]) -> Rate | None:
    """A peer's script, under the first interpreter that has its module."""
    python = python_with(module, pythons)
    return (lambda: float(output(python, ROOT / "benches/peers" / script).split()[-1])) if python else None


def table(headings: list[str], rows: Iterable[list[str]]) -> None:
    print(f"| {' | '.join(headings)} |\n|---|{'--:|' * (len(headings) - 1)}")
    for row in rows:
        print(f"| {' | '.join(row)} |")
    print(flush=True)


def compare(
    title: str, unit: str, rounds: int, contenders: dict[str, Rate | None], real_time_msps: float = REAL_TIME_MSPS
) -> None:
    """Takes turns, because a machine's speed drifts. Each ratio is to the first contender, within one round."""
    rates = {name: rate for name, rate in contenders.items() if rate}
    rows = [[rate() for rate in rates.values()] for _ in range(rounds)]
    is_streaming = unit == STREAMING_UNIT
    headings = [title, unit, *["Times real time"] * is_streaming, "Ratio", "Range"]
    lines = []
    for column, name in enumerate(rates):
        ratios = [row[column] / row[0] for row in rows]
        median = statistics.median(row[column] for row in rows) / 1e6
        figures = [median, *[median / real_time_msps] * is_streaming, statistics.median(ratios)]
        spread = f"{min(ratios):.3g} to {max(ratios):.3g}" if column else ""
        lines.append([name, *(f"{figure:.3g}" for figure in figures), spread])
    table(headings, lines)


class Suites:
    def __init__(self, program: str, pythons: list[str], rounds: int) -> None:
        self.program, self.pythons, self.rounds = program, pythons, rounds
        self.megabytes: dict[str, float] = {}

    def timed(self, line: str, count: Callable[[Any], float], folder: str = "") -> dict[str, Rate | None]:
        """A command of ours, timed from outside: its start-up counts against it. Its name leaves `folder` out."""
        name = f"`{line.replace(folder + os.sep, '') if folder else line}`"

        def rate() -> float:
            start = time.perf_counter()
            report, megabytes = output_and_megabytes(self.program, *line.split(), "--json")
            seconds = time.perf_counter() - start
            self.megabytes[name] = max(self.megabytes.get(name, 0), megabytes)
            return count(json.loads(report)) / seconds

        return {name: rate}

    def demo(self, flags: str, folder: str = "") -> dict[str, Rate | None]:
        return self.timed(f"demo {flags}", lambda report: report["frames"] * FRAME_SAMPLES, folder)

    def ber(self, flags: str, folder: str = "") -> dict[str, Rate | None]:
        return self.timed(f"ber {flags}", lambda report: report["points"][0]["bits"], folder)

    def streaming(self) -> None:
        with tempfile.TemporaryDirectory() as folder:
            for name in "ab":
                with Path(folder, f"{name}.bin").open("wb") as file:
                    file.writelines(random.randbytes(10**6) for _ in range(30))
            cells = [
                "--bits 3e8",
                "--bits 1e8 --channel tdl-b",
                "--bits 1e8 --channel tdl-b --doppler-hz 100",
                f"--send {folder}/a.bin --send {folder}/b.bin --receive-dir {folder}/out --overwrite",
                "--bits 8e6 --channel tdl-b --antennas 64 --users 8",
                "--bits 1e8 --tls",
                "--bits 1e8 --sample-type float32",
            ]
            ours = {name: rate for cell in cells for name, rate in self.demo(cell, folder).items()}
            theirs = {"GNU Radio and ZeroMQ": peer("gnuradio_cell.py", "gnuradio", self.pythons)}
            compare("Streaming", STREAMING_UNIT, self.rounds, theirs | ours)
        table(["Memory", "Largest process, MB"], ([name, f"{self.megabytes[name]:.0f}"] for name in list(ours)[:5]))

    def realtime(self) -> None:
        def row(line: str) -> list[str]:
            report = json.loads(output(self.program, *line.split(), "--json"))
            timing = report["timing"]
            latencies = [f"{1e3 * timing[f'latency_{name}_seconds']:.1f}" for name in ("median", "p99")]
            # The emulator also counts the few frames that it played after the report's last.
            return [f"`{line}`", f"{min(timing['late_frames'] / report['frames'], 1):.1%}", *latencies]

        lines = [f"demo --realtime --seconds 20{flags}" for flags in ("", " --channel tdl-b")]
        table(["Real time", "Late frames", "Median, ms", "99th percentile, ms"], map(row, lines))

    def threads(self) -> None:
        def row(name: str, crate: str) -> list[str]:
            runs = [json.loads(output(programs[crate])) for _ in range(self.rounds)]
            keys = ["one_thread_ms", "two_threads_ms", "speedup", "serial_share"]
            one, two, speedup, serial = (statistics.median(run[key] for run in runs) for key in keys)
            projected = 1 / (serial + (1 - serial) / 16)
            return [name, f"{one:.1f}", f"{two:.1f}", f"{speedup:.2f}", f"{serial:.1%}", f"{projected:.0f}"]

        built = output(*CARGO_BENCH, "--workspace", "--bench", "threads", "--no-run", "--message-format=json")
        parts = [part for part in map(json.loads, built.splitlines()) if part.get("executable")]
        programs = {Path(part["manifest_path"]).parent.name: part["executable"] for part in parts}
        headings = ["A frame", "One thread, ms", "Two, ms", "Speed-up", "Serial", "Projected for 16 cores"]
        table(headings, [row("Emulator", "channel-emu"), row("Base station", "bs")])

    def simulator(self) -> None:
        numpy = {"NumPy, 2 × 2 Alamouti": peer("numpy_alamouti.py", "numpy", self.pythons)}
        alamouti = self.ber("--scheme alamouti --antennas 2 --bits 4e8 --threads 1")
        compare("One core", "Mbit/s", self.rounds, numpy | alamouti)
        sionna = {"Sionna, zero forcing": peer("sionna_zf.py", "sionna", self.pythons)}
        one_thread = self.ber("--scheme ic --bits 2e8 --threads 1")
        compare("One core", "Mbit/s", self.rounds, sionna | one_thread)
        compare("Threads", "Mbit/s", self.rounds, one_thread | self.ber("--scheme ic --bits 4e8 --threads 2"))

    def bridge(self) -> None:
        def between_radios(ues: int, *command: str | Path) -> Rate:
            def rate() -> float:
                *_, megabytes, samples = output(DEBIAN_PYTHON, ROOT / "benches/radios.py", str(ues), *command).split()
                peaks[ues, command] = max(peaks.get((ues, command), 0), float(megabytes))
                return float(samples)

            return rate

        peaks: dict[tuple[int, tuple[str | Path, ...]], float] = {}
        if not (python_with("gnuradio", [DEBIAN_PYTHON]) and python_with("zmq", [DEBIAN_PYTHON])):
            return
        relay = [DEBIAN_PYTHON, str(ROOT / "benches/peers/gnuradio_relay.py")]
        contenders: dict[str, Rate | None] = {
            "GNU Radio, relaying, stock blocks": between_radios(1, *relay),
            "GNU Radio, relaying, tuned": between_radios(1, *relay, "--tuned"),
        }
        fading = "--channel tdl-a --doppler-hz 100"
        for ues, flags in [(1, "--channel awgn"), (1, fading), (1, f"{fading} --snr 20"), (8, f"{fading} --snr 20")]:
            command = [self.program, "bridge", "--listen", "127.0.0.1:0", "--wait-for-all", *flags.split()]
            contenders[f"{ues} UE{'s' * (ues > 1)}, `{flags}`"] = between_radios(ues, *command)
        compare("Bridge", STREAMING_UNIT, self.rounds, contenders, real_time_msps=23.04)
        print(f"Most memory, in MB and in that order: {', '.join(f'{peak:.0f}' for peak in peaks.values())}\n")

    def ldpc(self) -> None:
        print(output(*CARGO_BENCH, "--package", "blindlink-link", "--features", "peer", "--bench", "ldpc"))

    def scaling(self) -> None:
        for title, cells in {
            "Antennas": [f"--bits 3e7 --antennas {antennas}" for antennas in (4, 16, 64)],
            "Users": [f"--bits 3e7 --antennas 16 --users {users}" for users in (2, 4, 16)],
            "Sounding": [f"--bits 3e6 --channel tdl-b --antennas 64 --users 8 --pilot-slots {n}" for n in (4, 2)],
            "Delay": [f"--bits 5e7 --channel tdl-b --delay-spread-ns {spread}" for spread in (30, 300, 3000)],
            "Taps": [f"--bits 3e7 --doppler-hz 100 --channel {model}" for model in ("epa", "tdl-d", "tdl-c")],
        }.items():
            contenders = {name: rate for cell in cells for name, rate in self.demo(cell).items()}
            compare(title, STREAMING_UNIT, self.rounds, contenders)

    def paths(self) -> None:
        if not (python := python_with("numpy", self.pythons)):
            return
        with tempfile.TemporaryDirectory() as folder:
            trace = Path(folder, "paths.npz")
            output(python, ROOT / "benches/many_paths.py", trace)
            for model, timed in [("", ""), (" --doppler-hz 100", " --trace-rate-hz 2000")]:
                channels = [f"--bits 5e7 --channel tdl-c{model}", f"--bits 5e7 --trace {trace}{timed}"]
                cells = self.demo(channels[0]) | self.demo(channels[1], folder)
                compare("Paths", STREAMING_UNIT, self.rounds, cells)
                points = self.ber(f"{channels[0]} --threads 1") | self.ber(f"{channels[1]} --threads 1", folder)
                compare("Paths", "Mbit/s", self.rounds, points)

    def apply(self) -> None:
        with tempfile.TemporaryDirectory() as folder:
            sent, heard = Path(folder, "sent.cf32"), Path(folder, "heard.cf32")
            qpsk = array.array("f", random.choices([-0.5, 0.5], k=1 << 20)).tobytes()
            with sent.open("wb") as file:
                file.writelines([qpsk] * 100)
                os.fsync(file.fileno())
            link = f"apply --in {sent} --out {heard} --sample-rate-hz 23.04e6 --channel tdl-a --doppler-hz 100"
            contenders = {"GNU Radio's selective fader": peer("gnuradio_fading.py", "gnuradio", self.pythons)}
            for flags in ["", " --threads 1", " --snr 20"]:
                (contenders[f"`apply{flags}`"],) = self.timed(link + flags, lambda report: report["samples"]).values()
            compare("TDL-A at 100 Hz, from file to file", "Msample/s of one link", self.rounds, contenders)

    def prediction(self) -> None:
        for cell in ["--bits 3e8 --doppler-hz 100", "--bits 1e8 --doppler-hz 100 --channel tdl-b"]:
            compare("Prediction", STREAMING_UNIT, self.rounds, self.demo(cell) | self.demo(f"{cell} --predict"))


def main() -> None:
    names = [
        "streaming",
        "realtime",
        "threads",
        "simulator",
        "ldpc",
        "scaling",
        "paths",
        "prediction",
        "apply",
        "bridge",
    ]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=names, action="append", help="run this suite; repeatable")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--python", action="append", default=[], help="an interpreter that has a peer; repeatable")
    parser.add_argument("--program", help="the blindlink to measure; by default this checkout is built")
    flags = parser.parse_args()
    if not flags.program:
        subprocess.run(["cargo", "build", "--release"], cwd=ROOT, check=True)
    program = flags.program or str(ROOT / "target/release/blindlink")
    suites = Suites(program, [*flags.python, sys.executable, DEBIAN_PYTHON], max(flags.rounds, 1))
    for name in flags.only or names:
        getattr(suites, name)()


if __name__ == "__main__":
    main()

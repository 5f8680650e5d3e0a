"""Traces of paths, and traces in their own time, through `ber` and the services, against NumPy."""

import subprocess
import sys

import numpy as np
import pytest
from harness import BLINDLINK, real_trace, run_json

FFT, FRAME, SAMPLE_RATE_HZ = 2048, 30720, 30.72e6
BINS = np.arange(-600, 600)
WINDOWS = np.array([160 + 2192 * symbol + 16 * (symbol >= 7) for symbol in range(14)])
FILTER_DELAY_S = 5 / SAMPLE_RATE_HZ


def responses(a, tau):
    """Sionna's arrays as [snapshot, user, ue, bs, subcarrier], with no first arrival and with the filters' delay."""
    gains, delays_s = a[0, :, :, 0], tau[0, :, 0].astype(float)
    used = np.abs(gains).max((1, 2, 4)) > 0
    delays_s = delays_s - np.where(used, delays_s, np.inf).min(1, keepdims=True) + FILTER_DELAY_S
    gains = gains / np.sqrt((np.abs(gains) ** 2).sum(3).mean((1, 2, 3)))[:, None, None, None, None]
    return np.einsum("kubpt,kpf->tkubf", gains, np.exp(-2j * np.pi * delays_s[..., None] * BINS * 15e3), optimize=True)


def record(folder, frames, *flags):
    """With no noise: the subcarriers sent, [frame, symbol, bs, subcarrier], and [frame, symbol, user, ue, sample]."""
    run_json("demo", "--snr", 100, "--csit", "genie", "--sample-type", "float32", "--bits", frames * 33600, *flags,
             "--record", folder / "recording")  # fmt: skip

    def windows(name, antennas):
        samples = np.fromfile(folder / f"recording/{name}.sigmf-data", np.complex64).reshape(-1, FRAME, antennas)
        return samples[:frames, WINDOWS[:, None] + np.arange(FFT)].swapaxes(-1, -2)

    return np.fft.fft(windows("bs", 4))[..., BINS], np.stack([windows("ue0", 2), windows("ue1", 2)], 2) / 1e5


def decibels(error, reference):
    return 10 * np.log10(np.mean(np.abs(error) ** 2) / np.mean(np.abs(reference) ** 2))


def test_sionnas_paths_give_their_error_rate():
    flags = "--trace", real_trace("sionna_umi_3users.npz"), "--variable", "a", "--snr", 8, "--bits", 120 * 33600
    [point] = run_json("ber", *flags)["points"]
    report = run_json("demo", *flags, "--csit", "genie")
    assert point["trace"]["played"] == report["trace"]["played"] == 40
    rates = point["ber"], point["theory"], np.mean([user["ber"] for user in report["users"]]), report["theory"]
    assert rates == pytest.approx([4.44e-3] * 4, rel=0.05)


def test_sionnas_paths_are_played_exactly_on_every_subcarrier(tmp_path):
    path = real_trace("sionna_umi_3users.npz")
    sent, heard = record(tmp_path, 40, "--trace", path, "--variable", "a")
    with np.load(path) as arrays:
        expected = responses(arrays["a"], arrays["tau"])[:, :2]
    faded = np.einsum("tsbf,tkubf->tskuf", sent, expected)
    error = np.fft.fft(heard)[..., BINS] - faded
    worst_db = max(decibels(error[..., subcarrier], faded[..., subcarrier]) for subcarrier in range(BINS.size))
    assert worst_db < -45


def rays(snapshots, rate_hz, paths):
    """A channel at 100 Hz of Doppler in Sionna's layout, in which each path is a cluster of four rays."""
    rng = np.random.default_rng(3)
    shifts_hz = 100 * np.cos(rng.uniform(0, 2 * np.pi, (4, 1, 2, 1, 1, 1, paths, 1)))
    phases = rng.uniform(0, 1, (4, 1, 2, 2, 1, 4, paths, 1))
    times_s = np.arange(snapshots) / rate_hz
    a = sum(
        np.exp(2j * np.pi * (turn + hz * times_s)).astype(np.complex64)
        for turn, hz in zip(phases, shifts_hz, strict=True)
    )
    return 1e-6 * a, rng.uniform(1e-6, 2e-6, (1, 2, 1, paths)).astype(np.float32)


def interpolation_error_db(folder, a, tau):
    """Plays every eighth of 16,000 snapshots a second, and compares the samples at the instants of all the others."""
    np.savez(folder / "sparse.npz", a=a[..., ::8], tau=tau)
    frames = (a.shape[-1] - 1) // 16
    sent, heard = record(folder, frames, "--trace", folder / "sparse.npz", "--trace-rate-hz", 2000)
    # The program scales what it was given, which is every eighth.
    powers = (np.abs(a[0]) ** 2).sum(4).mean((1, 2, 3))
    dense = responses(a, tau) * np.sqrt(powers.mean(1) / powers[:, ::8].mean(1))[:, None, None, None]
    pairs = []
    for snapshot in (snapshot for snapshot in range(16 * frames) if snapshot % 8):
        frame, sample = divmod(snapshot * FRAME // 16, FRAME)
        symbol = np.searchsorted(WINDOWS, sample, "right") - 1
        if (at := sample - WINDOWS[symbol]) < FFT:
            waves = sent[frame, symbol] * np.exp(2j * np.pi * BINS * at / FFT) / FFT
            pairs.append((heard[frame, symbol, :, :, at], np.einsum("bf,kubf->ku", waves, dense[snapshot])))
    found, expected = np.array(pairs).swapaxes(0, 1)
    return decibels(found - expected, expected)


def test_a_trace_is_played_between_its_snapshots(tmp_path):
    assert interpolation_error_db(tmp_path, *rays(321, 16000, 20)) < -50


# A child inherits its parent's peak memory, so a small process stands between.
MEASURE = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024)
"""


def peak_bytes(*args):
    """The peak memory of a run's largest process."""
    return int(subprocess.check_output([sys.executable, "-c", MEASURE, BLINDLINK, *map(str, args)]))


def test_memory_follows_the_size_of_the_file(tmp_path):
    sizes, peaks = [], []
    for snapshots in (20, 1500):
        a, tau = rays(snapshots, 2000, 500)
        path = tmp_path / f"{snapshots}.npz"
        np.savez(path, a=a, tau=tau)
        sizes.append(path.stat().st_size)
        peaks.append(peak_bytes("ber", "--trace", path, "--trace-rate-hz", 2000, "--bits", 1e6, "--threads", 2))
    assert peaks[1] - peaks[0] < 1.3 * (sizes[1] - sizes[0])

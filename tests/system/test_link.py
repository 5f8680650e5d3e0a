"""Files over the coded link, through real processes."""

import filecmp
import json
import os
import random
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from harness import BLINDLINK, real_trace, run, run_json
from scipy import stats

pytestmark = pytest.mark.thorough

NAMES = ["résumé de l'été.bin", "naïve  größe.dat"]
# The full check is 500. It must stay well over the growth that is allowed below.
LARGE_FILE_MB = int(os.environ.get("LARGE_FILE_MB", "60"))


def make_files(folder, sizes):
    """Writes one file for each user, and returns the flags that send them."""
    flags = ["--receive-dir", folder / "out"]
    for user, size in enumerate(sizes):
        rng = random.Random(user)
        with (folder / NAMES[user]).open("wb") as file:
            for start in range(0, size, 1 << 20):
                file.write(rng.randbytes(min(size - start, 1 << 20)))
        flags += ["--send", folder / NAMES[user]]
    return flags


def received(folder):
    return sorted(path for path in (folder / "out").rglob("*") if not path.is_dir())


def assert_intact(folder, users=2):
    expected = [folder / "out" / f"ue{user}" / NAMES[user] for user in range(users)]
    assert received(folder) == expected
    assert all(filecmp.cmp(path, folder / path.name, shallow=False) for path in expected)


def test_two_megabytes_arrive_at_2_db_within_ten_seconds(tmp_path):
    flags = make_files(tmp_path, [1_000_003, 1_048_576])
    start = time.monotonic()
    run_json("demo", "--snr", 2, *flags)
    seconds = time.monotonic() - start
    assert_intact(tmp_path)
    assert seconds < 10


def test_an_empty_file_arrives(tmp_path):
    run_json("demo", "--snr", 2, *make_files(tmp_path, [0, 1]))
    assert_intact(tmp_path)


@pytest.mark.parametrize(
    "channel",
    [
        ["--trace", "measured_4x4.npy"],
        ["--waveform", "ofdm", "--channel", "tdl-c", "--delay-spread-ns", 300, "--doppler-hz", 20],
    ],
    ids=["trace", "doppler"],
)
def test_files_arrive_on_other_channels_and_a_seed_gives_one_result(tmp_path, channel):
    if channel[0] == "--trace":
        channel = ["--trace", real_trace(channel[1])]
    flags = ["demo", "--snr", 10, "--overwrite", *channel, *make_files(tmp_path, [1_000_003, 1_048_576])]
    first = run_json(*flags)["files"]
    assert_intact(tmp_path)
    print(first)
    assert run_json(*flags)["files"] == first


def test_a_hopeless_link_gives_up_within_twenty_seconds(tmp_path):
    result = run("demo", "--snr=-20", *make_files(tmp_path, [1_000_000] * 2), timeout=20)
    assert result.returncode == 1
    assert "gave up" in result.stderr
    assert "raise the SNR" in result.stderr
    assert received(tmp_path) == []


def peak_megabytes(pid):
    """The most memory that a process and each of its children have held so far. Empty if one has just ended."""
    try:
        tasks = Path(f"/proc/{pid}/task").iterdir()
        family = [str(pid), *(child for task in tasks for child in (task / "children").read_text().split())]
        statuses = {member: Path(f"/proc/{member}/status").read_text() for member in family}
        return {member: int(text.split("VmHWM:")[1].split()[0]) * 1024e-6 for member, text in statuses.items()}
    except (OSError, IndexError):
        return {}


def stream(folder, megabytes):
    """Sends one file, and returns the peak memory of the five processes in the order of their starts."""
    folder.mkdir()
    command = [BLINDLINK, "demo", "--snr", "15", "--json", *make_files(folder, [megabytes * 10**6])]
    peaks = {}
    with subprocess.Popen(command, stdout=subprocess.PIPE) as demo:
        while demo.poll() is None:
            peaks |= peak_megabytes(demo.pid)
            time.sleep(0.02)
        assert demo.returncode == 0
        print(json.load(demo.stdout)["files"], peaks)
    assert_intact(folder, users=1)
    assert len(peaks) == 5
    return np.array(list(peaks.values()))


def test_a_large_file_is_streamed(tmp_path):
    small, large = stream(tmp_path / "small", 5), stream(tmp_path / "large", LARGE_FILE_MB)
    assert max(large) < 200
    assert max(large - small) < 30


@pytest.mark.parametrize(("snr_db", "least"), [(0, 0.65), (2, 0.65), (4, 0.7), (8, 0.7), (12, 0.7), (16, 0.7)])
def test_goodput_is_most_of_capacity(tmp_path, snr_db, least):
    # With 4 antennas and 2 users, P f g / 2 is P/4 times Gamma(6).
    bits = np.log2(1 + 10 ** (snr_db / 10) / 4 * stats.gamma(6).ppf((np.arange(10_000) + 0.5) / 10_000))
    size = int(250 * 30720 * bits.mean() / 8)
    files = run_json("demo", "--snr", snr_db, *make_files(tmp_path, [size] * 2))["files"]
    assert_intact(tmp_path)
    for file in files:
        assert file["bits_per_slot"] == pytest.approx(8 * size / (30720 * file["frames"]))
        assert file["capacity_bits_per_slot"] == pytest.approx(bits.mean(), abs=4 * bits.std() / file["frames"] ** 0.5)
        assert least <= file["bits_per_slot"] / file["capacity_bits_per_slot"] < 1

"""`blindlink apply`: its samples against NumPy and theory, and its files against the sigmf package."""

import json
import os
import resource
import signal
import subprocess
import time

import numpy as np
import pytest
import sigmf
from harness import BLINDLINK, ROOT, run, run_json
from scipy.special import j0

RATES_HZ = [1.92e6, 23.04e6, 122.88e6]
SIGMAS = 4.5
UNCHANGED = ["--channel", "awgn"]


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def gaussian(seed, *shape):
    return np.random.default_rng(seed).normal(scale=0.5**0.5, size=(*shape, 2)) @ [1, 1j]


def band_limited(samples, antennas, quiet):
    """Noise that fills the middle 80% of the band, and fades in and out so that none leaks out of it."""
    spectrum = gaussian(1, samples, antennas) * (abs(np.fft.fftfreq(samples)) < 0.399)[:, None]
    return np.fft.ifft(spectrum, axis=0, norm="ortho") * np.pad(np.hanning(samples - quiet), (0, quiet))[:, None]


def apply(sent, rate_hz, *flags):
    np.save("sent.npy", sent)
    report = run_json("apply", "--in", "sent.npy", "--out", "heard.npy", "--sample-rate-hz", rate_hz, *flags)
    return np.load("heard.npy"), report


def error_db(found, expected):
    assert found.shape == expected.shape
    return 10 * np.log10(np.mean(abs(found - expected) ** 2) / np.mean(abs(expected) ** 2))


def delayed(sent, delays):
    """[sample, antenna] at each delay in samples, as [sample, antenna, delay]."""
    turns = np.exp(-2j * np.pi * np.outer(np.fft.fftfreq(len(sent)), delays))
    return np.fft.ifft(np.fft.fft(sent, axis=0)[:, :, None] * turns[:, None, :], axis=0)


PATHS = ["--trace", "paths.npz", "--variable", "a", "--axes", "time,user,bs,ue,path", "--delays", "tau"]


@pytest.mark.parametrize("rate_hz", RATES_HZ)
@pytest.mark.parametrize(("antennas", "ue_antennas"), [(1, 1), (4, 3)])
def test_paths_agree_with_numpy(rate_hz, antennas, ue_antennas):
    gains, delays_s = gaussian(2, 1, 2, antennas, ue_antennas, 7), np.array([0, 13, 170, 333, 901, 1777, 2500]) * 1e-9
    np.savez("paths.npz", a=gains, tau=delays_s)
    sent = band_limited(40_000, antennas, 1000)
    link = ["--ue-antennas", ue_antennas, "--user", 1, "--flight-time-us", 1.3, "--cfo-hz", 900, "--path-loss-db", 20]
    heard, _ = apply(sent, rate_hz, *PATHS, *link)
    own = gains[0, 1] / np.sqrt(np.mean(np.sum(abs(gains[0, 1]) ** 2, axis=-1)))
    expected = np.einsum("nbp,bup->nu", delayed(sent, (delays_s + 1.3e-6) * rate_hz), own) / 10
    expected *= np.exp(2j * np.pi * 900 / rate_hz * np.arange(len(sent)))[:, None]
    print(f"{error_db(heard, expected.squeeze()):.1f} dB")
    assert error_db(heard, expected.squeeze()) < -60


def test_moving_paths_agree_with_numpy_up_to_the_last_snapshot():
    rate_hz, shifts_hz, delays_s = 1.92e6, np.array([900, -400, 50]), np.array([0, 0.7e-6, 3.1e-6])

    def gains(times_s):
        return gaussian(3, 3) * np.exp(2j * np.pi * np.outer(times_s, shifts_hz))

    np.savez("paths.npz", a=gains(np.arange(101) / 1e4)[:, None, None, None], tau=delays_s)
    sent = np.exp(2j * np.pi * 0.35 * np.arange(19_200))[:, None]
    heard, _ = apply(sent, rate_hz, *PATHS, "--trace-rate-hz", 1e4, "--normalize", "none")
    expected = np.sum(delayed(sent, delays_s * rate_hz)[:, 0] * gains(np.arange(len(sent)) / rate_hz), axis=1)
    print(f"{error_db(heard[20:-12], expected[20:-12]):.1f} dB")
    assert error_db(heard[20:-12], expected[20:-12]) < -45


def test_a_frequency_response_of_one_link_plays_with_its_notches():
    frequencies = (np.arange(256) - 128) / 256
    response = 1 - np.exp(-2j * np.pi * frequencies * 4.3)
    np.save("response.npy", response)
    flags = ["--trace", "response.npy", "--axes", "subcarrier"]
    sent = band_limited(20_000, 1, 1000)
    heard, _ = apply(sent, 7.68e6, *flags, "--trace-spacing-khz", 30)
    expected = delayed(sent, [0, 4.3])[:, 0] @ [1, -1] / np.sqrt(np.mean(abs(response) ** 2))
    assert error_db(heard, expected) < -40
    refused = run("apply", "--in", "sent.npy", "--out", "x.npy", "--sample-rate-hz", 7.68e6, *flags)
    assert refused.returncode == 2 and "--trace-spacing-khz" in refused.stderr


@pytest.mark.parametrize(("rate_hz", "spread_ns"), list(zip(RATES_HZ, [3000, 300, 100], strict=True)))
def test_tdl_c_has_its_delay_profile_autocorrelation_and_snr(rate_hz, spread_ns):
    spacing, pulses, periods_per_pulse, links = 128, 4000, 0.05, 8
    sent = np.zeros((pulses, spacing), np.complex64)
    sent[:, 11] = 1
    doppler_hz = periods_per_pulse * rate_hz / spacing
    link = ["--channel", "tdl-c", "--delay-spread-ns", spread_ns, "--doppler-hz", doppler_hz, "--ue-antennas", links]
    heard, _ = apply(sent.ravel(), rate_hz, *link)
    responses = np.roll(heard.reshape(pulses, spacing, links), -11, axis=1)
    band = np.fft.fftshift(np.fft.fft(responses, axis=1), axes=1)[:, 13:-12].astype(np.complex64)

    row = next(line for line in (ROOT / "channel/tests/air/profiles.txt").open() if line.startswith("tdl-c;"))
    spreads, powers_db = (np.array(field.split(), float) for field in row.split(";")[3:])
    delays, powers = spreads * spread_ns * 1e-9 * rate_hz, 10 ** (powers_db / 10) / np.sum(10 ** (powers_db / 10))
    # A link has about one independent value in each Doppler period, and the band holds at least three.
    tolerance = SIGMAS / np.sqrt(3 * links * pulses * periods_per_pulse)
    # The correlation across the band is the delay profile's transform, and starts at the mean gain.
    across = [np.mean(band[:, lag:] * band[:, : band.shape[1] - lag].conj()) for lag in range(0, 50, 4)]
    profile_error = abs(across - np.exp(-2j * np.pi * np.outer(range(0, 50, 4), delays) / spacing) @ powers).max()
    along = [np.mean(band[lag:] * band[: pulses - lag].conj()) for lag in range(0, 30, 3)]
    doppler_error = abs(along - j0(2 * np.pi * periods_per_pulse * np.arange(0, 30, 3))).max()
    assert profile_error < tolerance and doppler_error < tolerance

    sent = 300 * gaussian(int(rate_hz), 100_000, 2)
    clean, noisy = apply(sent, rate_hz, *link)[0], apply(sent, rate_hz, *link, "--snr", 12)[0]
    snr_db = 10 * np.log10(np.mean(np.sum(abs(sent) ** 2, axis=1)) / np.mean(abs(noisy - clean) ** 2))
    print(f"profile {profile_error:.3f}, autocorrelation {doppler_error:.3f}, SNR {snr_db:.3f} dB")
    # The level comes from 32,768 samples.
    assert abs(snr_db - 12) < SIGMAS * 4.34 / np.sqrt(32768)


def test_the_snr_of_bursts_refers_to_them_and_a_stated_level_gives_noise_from_the_start():
    sent = 0.04 * gaussian(4, 400_000) * (np.arange(400_000) % 10_000 >= 9000)
    heard, report = apply(sent, 1e6, *UNCHANGED, "--snr", 20)
    assert report["level_db"] == pytest.approx(20 * np.log10(0.04), abs=0.11)
    assert np.var((heard - sent)[100_000:]) == pytest.approx(0.04**2 / 100, rel=0.04)
    warned = run("apply", "--in", "sent.npy", "--out", "x.npy", "--sample-rate-hz", 1e6, "--snr", 20).stderr
    assert "9000 zeros" in warned and f"--level-db {report['level_db']:.2f}" in warned
    heard, _ = apply(sent, 1e6, *UNCHANGED, "--snr", 20, "--level-db", 10)
    assert np.var(heard[:9000]) == pytest.approx(0.1, rel=SIGMAS / np.sqrt(9000))


@pytest.mark.parametrize("dtype", ["<c8", "<c16", ">c8"])
@pytest.mark.parametrize("order", ["C", "F"])
def test_numpy_arrays_are_read_in_any_order(dtype, order):
    sent = gaussian(5, 70_001, 2)
    heard, _ = apply(sent.astype(dtype, order=order), 1e6, *UNCHANGED, "--ue-antennas", 2)
    assert heard.dtype == np.complex64 and error_db(heard, sent @ [[1, 1], [1, -1]]) < -120


@pytest.mark.parametrize(
    ("sent", "flags", "words"),
    [
        (np.ones(9), [], "Q is taken as 0"),
        (np.ones((2, 100), complex), [], "axes swapped"),
        (np.zeros(9, complex), ["--snr", 10], "all zeros"),
        (np.repeat([1e-3j, 1j], 100_000), ["--snr", 10], "noise floor"),
        (np.full(9, 1e-4j), UNCHANGED, "3.3 steps"),
    ],
)
def test_what_may_be_a_mistake_gets_a_warning(sent, flags, words):
    np.save("sent.npy", sent)
    result = run("apply", "--in", "sent.npy", "--out", "heard.cs16", "--sample-rate-hz", 1e6, *flags)
    assert result.returncode == 0 and words in result.stderr, result.stderr


def write_sigmf(name, data, keys, captures=({"core:sample_start": 0},), annotations=()):
    data.tofile(keys.get("core:dataset", f"{name}.sigmf-data"))
    keys = {"core:version": "1.0.0", "core:sample_rate": 2e6} | keys
    with open(f"{name}.sigmf-meta", "w") as file:
        json.dump({"global": keys, "captures": captures, "annotations": annotations}, file)


@pytest.mark.parametrize(
    ("datatype", "dtype"),
    [("cf32_le", "<f4"), ("cf64_be", ">f8"), ("ci16_le", "<i2"), ("ci32_be", ">i4"), ("ci8", "i1"), ("cu8", "u1")],
)
def test_sigmf_is_read_and_written_as_the_sigmf_package_does(datatype, dtype):
    captures = [{"core:sample_start": 0, "core:frequency": 3.5e9}, {"core:sample_start": 500, "core:frequency": 2e9}]
    annotations = [{"core:sample_start": 10, "core:sample_count": 90, "core:label": "préambule"}]
    parts = np.random.default_rng(6).integers(0, 127, 4000).astype(dtype)
    write_sigmf("sent", parts, {"core:datatype": datatype, "core:num_channels": 2}, captures, annotations)
    theirs = sigmf.sigmffile.fromfile("sent")
    theirs.tofile("sent.sigmf-meta", overwrite=True)
    assert theirs.get_global_field("core:sha512")
    for name in ["sent", "sent.sigmf-data", "sent.sigmf-meta"]:
        run_json("apply", "--in", name, "--out", "heard.sigmf-meta", *UNCHANGED, "--ue-antennas", 2)
        heard = sigmf.sigmffile.fromfile("heard")
        heard.validate()
        assert error_db(heard.read_samples(), theirs.read_samples() @ [[1, 1], [1, -1]]) < -120
        assert (heard.get_captures(), heard.get_annotations()) == (captures, annotations)
        assert heard.get_global_field("core:sample_rate") == 2e6


def test_a_sigmf_dataset_may_have_its_own_name_a_header_and_a_tail():
    keys = {"core:datatype": "cf32_le", "core:dataset": "capture.dat", "core:trailing_bytes": 4}
    write_sigmf("sent", np.arange(10, dtype="<f4"), keys, [{"core:sample_start": 0, "core:header_bytes": 12}])
    run_json("apply", "--in", "sent", "--out", "heard.sigmf-data", *UNCHANGED)
    assert list(sigmf.sigmffile.fromfile("heard").read_samples()) == [3 + 4j, 5 + 6j, 7 + 8j]


def test_int16_is_exact_and_clipping_is_counted_and_named():
    parts = np.random.default_rng(7).integers(-32768, 32768, 20_000).astype("<i2")
    parts[:2] = -32768, 32767
    parts.tofile("sent.bin")
    line = ["apply", "--in", "sent.bin", "--in-type", "int16", "--sample-rate-hz", 1e6, *UNCHANGED]
    assert run_json(*line, "--out", "heard.bin")["clipped"] == 0
    assert np.array_equal(np.fromfile("heard.bin", "<i2"), parts)
    louder = run(*line, "--out", "heard.sigmf-meta", "--out-type", "int16", "--path-loss-db", -20, "--json")
    expected = 10 * parts.astype(float)
    assert np.array_equal(np.fromfile("heard.sigmf-data", "<i2"), expected.clip(-32768, 32767))
    assert json.loads(louder.stdout)["clipped"] == np.sum((abs(expected) > 32768).reshape(-1, 2).any(axis=1))
    assert "clipped, the largest by 20.0 dB" in louder.stderr
    assert sigmf.sigmffile.fromfile("heard").sample_count == 10_000


@pytest.mark.parametrize(
    ("sent", "flags", "words"),
    [
        (np.ones((2, 1000), complex), [], "[sample, antenna]"),
        (np.ones((1000, 2)), [], "I and Q"),
        (np.array([1, 2, np.inf], complex), [], "sample 2 of antenna 0"),
        (np.array([None]), [], "pickled"),
        (np.ones(9), ["--scheme", "ic"], "--scheme"),
        (np.ones(9), ["--coherence", 2], "--coherence"),
        (np.ones(9), ["--k-factor-db", 3], "no effect"),
    ],
)
def test_bad_input_is_refused(sent, flags, words):
    np.save("sent.npy", sent)
    result = run("apply", "--in", "sent.npy", "--out", "heard.npy", "--sample-rate-hz", 1e6, *flags)
    assert result.returncode == 2 and words in result.stderr, result.stderr
    assert os.listdir() == ["sent.npy"]


def start_on_zeros(size, *flags, **options):
    with open("sent.cf32", "wb") as file:
        file.truncate(size)
    line = ["apply", "--in", "sent.cf32", "--out", "heard.sigmf-meta", "--sample-rate-hz", "23.04e6", *map(str, flags)]
    return subprocess.Popen([BLINDLINK, *line], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, **options)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_no_file(number):
    with start_on_zeros(1 << 40, "--antennas", 256) as process:
        try:
            deadline = time.monotonic() + 120
            while not drafts_hold_samples():
                assert process.poll() is None and time.monotonic() < deadline
                time.sleep(0.01)
            process.send_signal(number)
            assert "interrupted" in process.communicate(timeout=120)[1]
        finally:
            process.kill()
    assert process.returncode == 1 and os.listdir() == ["sent.cf32"]


def drafts_hold_samples():
    try:
        return any(os.path.getsize(name) > 0 for name in os.listdir() if name != "sent.cf32")
    except FileNotFoundError:
        return False


@pytest.mark.parametrize("threads", [1, 2])
def test_a_disk_that_takes_no_more_leaves_no_file(threads):
    def limit_files():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (1 << 21, 1 << 21))

    process = start_on_zeros(1 << 24, "--threads", threads, preexec_fn=limit_files)
    assert "cannot write heard.sigmf-data" in process.communicate(timeout=120)[1]
    assert process.returncode == 1 and os.listdir() == ["sent.cf32"]


@pytest.mark.parametrize("antennas", [1, 256])
def test_memory_does_not_grow_with_the_recording(antennas):
    with open("sent.cs8", "wb") as file:
        file.writelines([np.random.default_rng(8).bytes(1 << 20)] * 64)
    line = ["apply", "--in", "sent.cs8", "--out", "heard.cs16", "--sample-rate-hz", "23.04e6", "--snr", "10"]
    line += ["--antennas", str(antennas), "--channel", "tdl-a", "--doppler-hz", "100", "--threads", "2"]
    # A child's peak starts at its parent's size, so a small shell stands between.
    watch = '"$@" >/dev/null & while grep VmHWM /proc/$!/status 2>/dev/null; do sleep 0.02; done; wait $!'
    result = subprocess.run(["sh", "-c", watch, "sh", BLINDLINK, *line], capture_output=True, text=True, check=True)
    # As samples, the recording is 268 MB.
    assert int(result.stdout.split()[-2]) < 120_000

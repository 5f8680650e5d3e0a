"""Other people's tools on our wire and our files: gRPC in Python, and the sigmf package."""

import contextlib
import json
import os
import socket
import subprocess
import sys

import grpc
import numpy as np
import pytest
import sigmf
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import ProtoReflectionDescriptorDatabase
from harness import BLINDLINK, ROOT, run, run_json

PYTHON_UE = (sys.executable, ROOT / "examples/python/ue.py")


@contextlib.contextmanager
def started(*command):
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


@contextlib.contextmanager
def emulator(*flags):
    with started(BLINDLINK, "channel-emu", "--listen=127.0.0.1:0", "--ue-listen=127.0.0.1:0", *flags) as process:
        yield json.loads(process.stdout.readline())


@pytest.mark.parametrize(
    "flags",
    [
        "--snr 6",
        "--snr 0 --modulation bpsk --csit genie --coherence 2 --sample-type float32",
        "--snr 10 --modulation 8psk --frame 300000",
        "--snr 12 --modulation 16qam --csit genie --coherence 100",
        # In int16 the two UEs' OFDM pilots round differently, and each then gets a slightly different downlink.
        "--snr 18 --modulation 64qam --channel tdl-c --sample-type float32",
        "--snr 6 --frame 4096 --timeline frame=9,modulation=16qam,csit=genie",
    ],
)
def test_the_python_ue_counts_what_a_rust_ue_counts_in_its_place(flags):
    def count(*ue):
        with (
            emulator("--wait-for-all", "--stall-timeout=60", *flags.split()) as air,
            started(BLINDLINK, "bs", "--air", air["listen"]),
            started(BLINDLINK, "ue", "--air", air["ue_listen"], "--id=0"),
            started(*ue, "--air", air["ue_listen"], "--id=1", "--bits=3e5") as receiver,
        ):
            return json.loads(receiver.communicate(timeout=120)[0])

    rust, python = count(BLINDLINK, "ue", "--json"), count(*PYTHON_UE)
    assert 200 < rust["bit_errors"] < 0.1 * rust["bits"]
    assert python["bits"] == rust["bits"]
    # Single against double precision moves a symbol across a boundary about once in a million.
    assert abs(python["bit_errors"] - rust["bit_errors"]) <= 2


def test_the_python_ue_attaches_on_a_unix_socket(tmp_path):
    operator, ues = f"unix:{tmp_path}/operator", f"unix:{tmp_path}/ues"
    with (
        started(BLINDLINK, "channel-emu", "--listen", operator, "--ue-listen", ues, "--stall-timeout=60"),
        started(BLINDLINK, "bs", "--air", operator),
        started(*PYTHON_UE, "--air", ues, "--id=1", "--bits=1e5", "--wait=60") as receiver,
    ):
        counts = json.loads(receiver.communicate(timeout=60)[0])
    assert counts["bits"] >= 1e5
    assert counts["bit_errors"] < 0.01 * counts["bits"]


def test_the_python_ue_says_what_is_wrong_with_its_port():
    with emulator() as air, socket.socket() as held:
        # Ours, so nobody else can take it, and nothing listens there.
        held.bind(("127.0.0.1", 0))
        nothing = f"127.0.0.1:{held.getsockname()[1]}"
        for address, wait, cause in (nothing, 0.5, "no emulator answers"), (air["listen"], 60, "operator's listener"):
            command = [*PYTHON_UE, "--air", address, f"--wait={wait}"]
            result = subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)
            assert result.returncode == 1
            assert all(words in result.stderr for words in (address, cause, "--ue-listen")), result.stderr


def test_each_listener_offers_health_and_reflects_only_its_own_services():
    with emulator() as air:
        for listener, ours in [("ue_listen", {"UeAir"}), ("listen", {"BaseStationAir", "Operator"})]:
            with grpc.insecure_channel(air[listener]) as channel:
                reply = health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest())
                assert reply.status == health_pb2.HealthCheckResponse.SERVING
                services = ProtoReflectionDescriptorDatabase(channel).get_services()
                assert {name.split(".")[-1] for name in services if name.startswith("blindlink")} == ours


def read_all(folder):
    recordings = {path.stem: sigmf.sigmffile.fromfile(str(path)) for path in folder.glob("*.sigmf-meta")}
    for recording in recordings.values():
        recording.validate()
    return {name: recording.read_samples() for name, recording in recordings.items()}


def test_sigmf_validates_and_reads_the_recordings(tmp_path):
    live = run_json("demo", "--bits", "2e5", "--record", tmp_path)
    samples = read_all(tmp_path)
    length = 30720 * live["frames"]
    assert {name: array.shape for name, array in samples.items()} == {
        "bs": (length, 4),
        "ue0": (length, 2),
        "ue1": (length, 2),
    }
    assert np.sum(abs(samples["bs"]) ** 2) / length == pytest.approx(1, rel=0.02)
    # What a UE heard is a linear mix of what was sent, and unit noise.
    _, residual, _, _ = np.linalg.lstsq(samples["bs"][:30720], samples["ue1"][:30720], rcond=None)
    assert residual / 30720 == pytest.approx([1, 1], rel=0.03)
    for user in live["users"]:
        replay = run_json("ue", "--replay", tmp_path / f"ue{user['id']}.sigmf-meta")
        assert (replay["bits"], replay["bit_errors"]) == (user["bits"], user["bit_errors"])


@pytest.mark.skipif(os.geteuid() != 0, reason="mounting a small disk takes root")
@pytest.mark.parametrize(("size", "frames"), [("5m", 2), ("3300k", 1), ("1m", 0)])
def test_a_full_disk_ends_the_recording_with_an_error_and_leaves_it_valid(tmp_path, size, frames):
    subprocess.run(["mount", "-t", "tmpfs", "-o", f"size={size}", "tmpfs", tmp_path], check=True)
    try:
        result = run("demo", "--bits", "1e6", "--record", tmp_path)
        assert result.returncode == 1
        assert "No space left" in result.stderr
        lengths = [len(array) for array in read_all(tmp_path).values()]
        assert lengths == [30720 * frames] * (3 if frames else 0)
        assert len(list(tmp_path.iterdir())) == 2 * len(lengths)
    finally:
        subprocess.run(["umount", "--lazy", tmp_path], check=True)

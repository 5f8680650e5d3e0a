"""`bridge` between real ZeroMQ peers: libzmq, stand-ins for srsRAN, and GNU Radio's OFDM modem."""

import contextlib
import json
import queue
import signal
import socket
import subprocess
import threading
import time
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from harness import BLINDLINK, run, run_json

PATIENCE = 120
FREE = "tcp://127.0.0.1:0"


class Process:
    """It prints lines of JSON."""

    def __init__(self, *command, stderr=None):
        self.child = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=stderr, text=True)
        self.lines = queue.Queue()
        threading.Thread(target=lambda: [*map(self.lines.put, self.child.stdout), self.lines.put("")]).start()

    def line(self):
        while not (line := self.lines.get(timeout=PATIENCE)).startswith("{"):
            assert line, "the process has ended"
            # GNU Radio logs to standard output.
            print(line)
        return json.loads(line)

    def until(self, holds):
        deadline = time.monotonic() + PATIENCE
        while not holds(line := self.line()):
            assert time.monotonic() < deadline, line
        return line

    def kill(self):
        self.child.kill()
        self.child.wait()


class Lab:
    def __init__(self, stack, folder):
        self.stack, self.folder, self.log = stack, folder, folder / "bridge.log"

    def ports(self, count):
        """A socket that is bound and does not listen keeps its port from others, and lets a radio bind it too."""
        held = [self.stack.enter_context(socket.socket()) for _ in range(count)]
        for each in held:
            each.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            each.bind(("127.0.0.1", 0))
        return [f"tcp://127.0.0.1:{each.getsockname()[1]}" for each in held]

    def bridge(self, flags, antennas=1, ue_ports=1, downlink=True, uplink=True):
        """Starts it, and gives the base station's ports and each UE's."""
        lists = {"bs-tx": self.ports(antennas), "ue-rx": [FREE] * ue_ports} if downlink else {}
        lists |= {"ue-tx": self.ports(ue_ports), "bs-rx": [FREE] * antennas} if uplink else {}
        ports = [f"--{name}={','.join(addresses)}" for name, addresses in lists.items()]
        command = [BLINDLINK, "bridge", "--json", "--listen=127.0.0.1:0", *ports, *flags.split()]
        self.process = Process(*command, stderr=self.stack.enter_context(self.log.open("w")))
        self.stack.callback(self.process.kill)
        self.told = self.process.line()
        return self.told["bs"], self.told["ues"]

    def peer(self, peer, **keywords):
        argument = json.dumps({"peer": peer, **keywords}, default=str)
        process = Process("/usr/bin/python3", Path(__file__).with_name("zmq_peers.py"), argument)
        self.stack.callback(process.kill)
        return process

    def exchange(self, sent, rx, samples, **keywords):
        files = {address: self.folder / f"sent{index}" for index, address in enumerate(sent)}
        for address, data in sent.items():
            files[address].write_bytes(bytes(data))
        self.peer("exchange", files=files, rx=rx, samples=samples, out=self.folder / "heard.npy", **keywords).line()
        return np.load(self.folder / "heard.npy")

    def ctl(self, *words):
        return run_json("ctl", "--air", self.told["listen"], *words)

    def port(self, address):
        return next(port for port in self.ctl()["bridge"]["ports"] if port["address"] == address)

    def logs(self, *texts):
        """Waits for a line that has them all."""
        deadline = time.monotonic() + PATIENCE
        while not any(all(text in line for text in texts) for line in self.log.read_text().splitlines()):
            assert time.monotonic() < deadline, texts
            time.sleep(0.05)

    def peak_megabytes(self):
        status = Path(f"/proc/{self.process.child.pid}/status").read_text()
        return int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e6


@pytest.fixture
def lab(tmp_path):
    with contextlib.ExitStack() as stack:
        yield Lab(stack, tmp_path)
    print((tmp_path / "bridge.log").read_text())


def noise(seed, *shape):
    return np.random.default_rng(seed).standard_normal((*shape, 2), np.float32).view(np.complex64)[..., 0]


def error_db(heard, wanted):
    return 10 * np.log10(np.sum(abs(heard - wanted) ** 2) / np.sum(abs(wanted) ** 2) + 1e-30)


@pytest.mark.parametrize(
    ("kinds", "longest", "threads"), [(("REP", "REQ"), None, 1), (("REP", "REQ"), 300, 2), (("PUSH", "PULL"), 5000, 5)]
)
def test_the_samples_are_those_of_apply_however_they_are_cut(lab, tmp_path, kinds, longest, threads):
    channel = "--sample-rate-hz 3.84e6 --channel tdl-c --doppler-hz 200 --snr 15 --seed 7 --ue-antennas 2"
    channel += " --path-loss-db 0,6 --flight-time-us 0,10.1 --cfo-hz 0,500"
    sent = noise(1, 2, 50_000)
    bs, ues = lab.bridge(f"{channel} --wait-for-all --threads {threads}", antennas=2, ue_ports=4, uplink=False)
    rx, delay = ues[0]["rx"] + ues[1]["rx"], lab.told["delay_samples"]
    heard = lab.exchange(dict(zip(bs["tx"], sent)), rx, sent.shape[1], kinds=kinds, longest=longest)

    np.save(tmp_path / "in.npy", sent.T)
    for user in range(2):
        out = tmp_path / f"out{user}.npy"
        result = run("apply", "--in", tmp_path / "in.npy", "--out", out, "--user", user, *channel.split())
        assert result.returncode == 0, result.stderr
        assert error_db(heard[2 * user : 2 * user + 2, delay:], np.load(out).T[:, :-delay]) < -100


@pytest.mark.parametrize("fdd", [False, True])
def test_each_ue_fades_on_its_own_and_the_uplink_is_their_sum(lab, fdd):
    bs, ues = lab.bridge(f"--channel rayleigh --wait-for-all --fdd={fdd}", ue_ports=3)
    sent = noise(2, 4, 3000)
    radios = [bs, *ues]
    tx, rx = [radio["tx"][0] for radio in radios], [radio["rx"][0] for radio in radios]
    heard = lab.exchange(dict(zip(tx, sent)), rx, 3000, longest=500)
    down = heard[1:] @ sent[0].conj() / np.vdot(sent[0], sent[0])
    up = np.linalg.lstsq(sent[1:].T, heard[0])[0]
    assert error_db(heard[1:], np.outer(down, sent[0])) < -100 and error_db(heard[0], up @ sent[1:]) < -100
    assert abs(down - np.roll(down, 1)).min() > 0.01
    assert error_db(up, down) > -10 if fdd else error_db(up, down) < -100


def test_bad_messages_are_counted_and_named_and_harm_no_other_port(lab):
    """One message is larger than all the memory that the bridge may take."""
    samples = 26_000_000
    bs, (bad, good) = lab.bridge("--channel awgn --wait-for-all --stall-timeout 1000", ue_ports=2, downlink=False)
    tagged = b"\xf0\x5f\x01" + bytes(16) + bytes(noise(3, 10))
    not_finite = bytes(np.array([np.nan, np.inf, 0, -1e38j], np.complex64))
    sent = {bad["tx"][0]: tagged + not_finite + bytes(8 * (samples - 16)), good["tx"][0]: np.ones(samples, "c8")}
    sizes = {bad["tx"][0]: [len(tagged), len(not_finite)], good["tx"][0]: [800_000] * 260}
    heard = lab.exchange(sent, bs["rx"], samples, sizes=sizes)
    assert (heard == heard[0, 0]).all() and abs(heard[0, 0]) == pytest.approx(1)
    for ue, counts in [(bad, [1, 1, 3]), (good, [0, 0, 0])]:
        port = lab.port(ue["tx"][0])
        assert [port["oversized_messages"], port["partial_messages"], port["non_finite_samples"]] == counts
    for fault in ["oversized", "partial sample", "non-finite"]:
        lab.logs(f"--ue-tx {bad['tx'][0]} of UE 0", fault)
    assert lab.peak_megabytes() < 200


def test_it_says_which_port_it_waits_for_and_what_to_check(lab):
    bs, ues = lab.bridge("", ue_ports=2)
    lab.peer("idle", kind="PUB", address=ues[0]["tx"][0], binds=True)
    lab.peer("idle", kind="SUB", address=ues[0]["rx"][0], binds=False)
    lab.logs("waiting for --bs-tx", bs["tx"][0], "nothing answers", "tx_port")
    lab.logs("waiting for --ue-rx", ues[1]["rx"][0], "no radio has connected", "rx_port")
    lab.logs("waiting for --ue-tx", ues[0]["tx"][0], '"PUB"', "REP or PUSH")
    lab.logs("waiting for --ue-rx", ues[0]["rx"][0], '"SUB"', "REQ or PULL")
    for _ in range(2):
        lab.peer("idle", kind="REQ", address=bs["rx"][0], binds=False)
    lab.logs("a second radio", bs["rx"][0])


class Cell:
    """Stand-ins for srsRAN, with the very arguments that the bridge prints. The base station is radio 0."""

    def __init__(self, lab, users, antennas, stall_timeout):
        flags = f"--sample-rate-hz 192e3 --ue-antennas {antennas} --stall-timeout {stall_timeout}"
        bs, ues = lab.bridge(flags, antennas, users * antennas)
        self.lab, self.told, self.radios = lab, [bs, *ues], {}

    def start(self, number):
        arguments = dict(argument.split("=") for argument in self.told[number]["device_args"].split(","))
        tx, rx = ([value for name, value in arguments.items() if name.startswith(role)] for role in ["tx_", "rx_"])
        subframe = round(float(arguments["base_srate"]) / 1000)
        self.radios[number] = self.lab.peer("srsran", tx=tx, rx=rx, number=number, subframe=subframe)

    def hears(self, numbers):
        """Waits for stretches of ten subframes in which exactly these UEs answer, each at its own sample."""
        while not self.radios[0].lines.empty():
            self.radios[0].line()
        # A UE that was just killed may have filled the first report, but not three.
        for _ in range(3):
            self.radios[0].until(lambda line: Counter(line["places"]) == dict.fromkeys(numbers, 10))


@pytest.mark.parametrize("antennas", [1, 2])
@pytest.mark.parametrize("users", [1, 2, 8])
def test_srsran_stand_ins_keep_their_timing_while_they_are_killed_and_restarted(lab, users, antennas):
    # With this timeout, a cell that waited for a UE that is absent or killed would never go on.
    cell, ues = Cell(lab, users, antennas, stall_timeout=1e5), list(range(1, users + 1))
    for number in [1, 0]:
        cell.start(number)
    cell.hears([1])
    for number in ues[1:]:
        cell.start(number)
    cell.hears(ues)
    for victims in [ues[:1], ues[-2:], [0]]:
        for number in victims:
            cell.radios[number].kill()
        if victims != [0] and len(victims) < users:
            cell.hears(set(ues) - set(victims))
        for number in victims:
            cell.start(number)
        cell.hears(ues)
    assert lab.peak_megabytes() < 200


def test_a_frozen_ue_does_not_stall_the_other_and_gets_back_on(lab):
    cell = Cell(lab, users=2, antennas=2, stall_timeout=1)
    for number in range(3):
        cell.start(number)
    cell.hears([1, 2])
    cell.radios[1].child.send_signal(signal.SIGSTOP)
    lab.logs("UE 0", "dropped until it does")
    cell.hears([2])
    cell.radios[1].child.send_signal(signal.SIGCONT)
    cell.hears([1, 2])
    assert lab.port(cell.told[1]["rx"][1])["dropped_samples"] > 0
    assert lab.port(cell.told[1]["tx"][1])["inserted_samples"] > 0


@pytest.mark.parametrize("kinds", [("REP", "REQ"), ("PUSH", "PULL")])
def test_gnu_radios_ofdm_modem_decodes_until_ctl_lowers_the_snr(lab, kinds):
    # Two sync words, a header, and 100 bytes on 48 carriers of QPSK, in symbols of 80 samples.
    packet_samples = (3 + 9) * 80
    flags = "--sample-rate-hz 2e6 --channel tdl-d --delay-spread-ns 100 --doppler-hz 5 --cfo-hz 300 --snr 30"
    bs, ues = lab.bridge(flags, uplink=False)
    modem = lab.peer("ofdm", tx=bs["tx"][0], rx=ues[0]["rx"][0], kinds=kinds)
    before = modem.until(lambda line: line["packets"] >= 100)
    # Every twelfth frame starts between two packets. Half a header could pass its check, and wedge the receiver.
    frame = (lab.ctl("pause")["frame"] // 12 + 1) * 12
    first = lab.ctl("--snr", "-5", "--at-frame", frame)["frame"] * 2000
    lab.ctl("resume")
    # The receiver's own buffers lie between the samples that it has read and the packets that it has given.
    settled = modem.until(lambda line: line["samples"] > first + 200_000)
    after = modem.until(lambda line: line["samples"] > settled["samples"] + 200 * packet_samples)
    assert before["packets"] <= after["packets"] == settled["packets"]
    assert 0.95 < after["packets"] / (first / packet_samples) <= 1

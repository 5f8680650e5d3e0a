"""The compose file, on the image that the Dockerfile builds. It needs Docker, and root to look into containers."""

import json
import math
import os
import re
import shutil
import tempfile
import urllib.request
from datetime import UTC, datetime
from pathlib import Path

import containers
import numpy as np
import pytest
from containers import CURRENT_COMPOSE, OLD_COMPOSE, SERVICES, Cell, docker, inspect
from harness import ROOT, real_trace

MEASURED = "measured_4x4.npy"
MEASURED_BER = 1.467e-2
# A new channel every 32 slots, so that a few million bits give the error rate to 1%.
FAST_FADING = {"csit": "genie", "coherence": 32, "snr": 8, "pace": 0.3}
NEWCOMER_SECONDS = 5
KEYS = {"channel-emu": "channel-emu", "bs": "bs", "ue0": "ue0", "ue1": "ue1", "dashboard": "operator"}


def rayleigh_ber(snr_db):
    """QPSK on six combined Rayleigh branches, which is what four antennas leave to each of two users."""
    branch_snr = 10 ** (snr_db / 10) / 8
    p = (1 - math.sqrt(branch_snr / (1 + branch_snr))) / 2
    return p**6 * sum(math.comb(5 + k, k) * (1 - p) ** k for k in range(6))


def root_of(cell, service):
    """The container's files as it sees them, mounts included."""
    return Path(f"/proc/{cell.inspect(service)['State']['Pid']}/root")


def address_of(cell, service):
    (network,) = cell.inspect(service)["NetworkSettings"]["Networks"].values()
    return network["IPAddress"]


@pytest.fixture(scope="module", autouse=True)
def building():
    with containers.builder() as env:
        Cell("build").compose("build", env=env, timeout=3600)
        yield env


def test_a_new_file_in_the_clone_compiles_nothing_again(building):
    before = inspect("blindlink:local")["RootFS"]
    with (
        tempfile.NamedTemporaryFile(dir=ROOT, suffix=".png"),
        tempfile.TemporaryDirectory(dir=ROOT, prefix="figures") as folder,
        tempfile.NamedTemporaryFile(dir=ROOT / "examples/traces", suffix=".npy"),
        Cell("again") as cell,
    ):
        Path(folder, "ber.json").write_text("{}")
        again = cell.compose("up", "certs", env=building, timeout=3600)
    said = again.stdout + again.stderr
    assert re.search(r"RUN cargo build.*\n.*Using cache", said), said
    assert inspect("blindlink:local")["RootFS"] == before


class TestWithNoSettings:
    @pytest.fixture(scope="class")
    @classmethod
    def cell(cls):
        with Cell("plain") as cell:
            cell.up()
            yield cell

    def test_the_image_is_small_and_nothing_is_privileged(self, cell):
        assert inspect("blindlink:local")["Size"] < 40e6
        for service in SERVICES:
            status = (root_of(cell, service).parent / "status").read_text()
            assert re.search(r"Uid:\t65532\t65532\t", status)
            assert re.search(r"CapBnd:\t0+\n", status)
            assert cell.inspect(service)["HostConfig"]["ReadonlyRootfs"]

    def test_each_container_sees_only_its_own_key(self, cell):
        assert "tls=true" in cell.log("channel-emu")
        for service, role in KEYS.items():
            assert [key.parent.name for key in (root_of(cell, service) / "run").rglob("key.pem")] == [role]

    def test_a_ue_cannot_reach_the_operators_listener(self, cell):
        listener = "unix:/run/blindlink/operator/socket"
        assert cell.blindlink("dashboard", "health", "emulator", listener).returncode == 0
        own = ("--credentials", "/run/blindlink/credentials/ue0")
        assert cell.blindlink("ue0", "health", "emulator", "channel-emu:50052", *own).returncode == 0
        assert "No such file" in cell.blindlink("ue0", "health", "emulator", listener, *own).stderr
        # Nor is it on a port: the emulator has the UEs' one, and Docker's name server on its loopback.
        net = root_of(cell, "channel-emu").parent / "net"
        rows = [line.split() for table in net.glob("tcp*") for line in table.read_text().splitlines()]
        listening = [row[1] for row in rows if row[3] == "0A" and not row[1].startswith("0B00007F")]
        assert listening == [f"00000000:{50052:04X}"]

    def test_a_ue_cannot_reach_the_dashboard_which_shows_the_channel(self, cell):
        check = ("health", "dashboard", f"{address_of(cell, 'dashboard')}:{cell.port}", "--timeout", "1")
        assert cell.blindlink("dashboard", *check).returncode == 0
        assert re.search("unreachable|no answer", cell.blindlink("ue0", *check).stderr)

    def test_the_dashboard_steers_and_is_published_on_loopback_only(self, cell):
        bindings = {service: cell.inspect(service)["HostConfig"]["PortBindings"] or {} for service in SERVICES}
        hosts = [(service, bound["HostIp"]) for service in SERVICES for (bound,) in bindings[service].values()]
        assert hosts == [("dashboard", "127.0.0.1")]
        page, token = re.search(r"^(http://\S+)#token=(\S+)$", cell.log("dashboard"), re.MULTILINE).groups()
        request = urllib.request.Request(f"{page}api/state", headers={"Authorization": f"Bearer {token}"})
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as reply:
            assert json.load(reply)["access"] == "granted"

    def test_the_ues_log_the_error_rate_of_rayleigh_fading(self, cell):
        # Each of these 300 frames is one draw, whose error rate has a deviation of 2.5 times the mean.
        for ber in cell.logged_bers(300 * 61440):
            assert ber == pytest.approx(rayleigh_ber(10), rel=4.5 * 2.5 / 300**0.5)

    def test_the_cell_is_paced(self, cell):
        status = json.loads(cell.blindlink("dashboard", "ctl", "--json").stdout)
        started = datetime.fromisoformat(cell.inspect("channel-emu")["State"]["StartedAt"])
        assert 0 < status["next_frame"] <= 50 * (datetime.now(UTC) - started).total_seconds()

    def test_a_node_is_healthy_only_while_frames_flow(self, cell):
        assert cell.blindlink("dashboard", "ctl", "pause").returncode == 0
        for service in ("bs", "ue0"):
            check = cell.inspect(service)["Config"]["Healthcheck"]["Test"][2:]
            assert "no frame" in cell.blindlink(service, *check, "--timeout", "0.5").stderr
        assert cell.blindlink("dashboard", "ctl", "resume").returncode == 0
        assert cell.blindlink("ue0", *check).returncode == 0


def test_a_trace_is_played_and_only_the_emulator_is_told():
    with Cell("trace", trace=os.path.relpath(real_trace(MEASURED), ROOT), seed=1618033, **FAST_FADING) as cell:
        cell.up()
        bers = cell.logged_bers(2e7)
        assert np.mean(bers) == pytest.approx(MEASURED_BER, rel=0.03)
        binds = {name: [m for m in cell.inspect(name)["Mounts"] if m["Type"] == "bind"] for name in SERVICES}
        assert [(name, m["RW"]) for name in SERVICES for m in binds[name]] == [("channel-emu", False)]
        secrets = ("measured", "1618033", "genie", "SNR", "COHERENCE")
        for service, known in (("channel-emu", len(secrets)), ("ue0", 0), ("ue1", 0)):
            container = cell.inspect(service)
            told = json.dumps([container["Args"], container["Config"]["Env"], container["Mounts"]])
            assert sum(secret in told for secret in secrets) == known, told
        assert [mount["Destination"] for mount in cell.inspect("ue0")["Mounts"]] == ["/run/blindlink/credentials/ue0"]


def test_the_options_of_a_trace_work_too(tmp_path):
    trace = np.load(real_trace(MEASURED))
    archive = tmp_path / "my capture.npz"
    np.savez(archive, decoy=np.ones_like(trace), H=trace.transpose(4, 3, 2, 1, 0))
    with Cell("axes", trace=archive, variable="H", axes="ue,bs,user,subcarrier,time", **FAST_FADING) as cell:
        cell.up("channel-emu", "bs", "ue0", "ue1")
        bers = cell.logged_bers(2e7)
        assert np.mean(bers) == pytest.approx(MEASURED_BER, rel=0.03)


EACH_COMPOSE = pytest.mark.parametrize("program", [CURRENT_COMPOSE, OLD_COMPOSE], ids=["current", "1.29"])


@EACH_COMPOSE
def test_a_mistyped_trace_is_named_and_leaves_nothing_behind(program, tmp_path):
    mistyped = tmp_path / "missing/walk.npy"
    with Cell("mistyped", program, trace=mistyped) as cell:
        # The emulator alone: when Compose gives up, Docker goes on making the containers that were started beside it.
        refusal = cell.compose("up", "--detach", "--no-build", "channel-emu", check=False)
    assert refusal.returncode != 0 and f"does not exist: {mistyped}" in refusal.stderr, refusal.stderr
    assert list(tmp_path.iterdir()) == []


@EACH_COMPOSE
def test_a_trace_with_a_colon_in_its_name_plays(program, tmp_path):
    trace = shutil.copy(ROOT / "examples/traces/example.npy", tmp_path / "walk 12:30.npy")
    with Cell("colon", program, trace=os.path.relpath(trace, ROOT), **FAST_FADING) as cell:
        cell.up()
        assert json.loads(cell.blindlink("dashboard", "ctl", "--json").stdout)["channel"] == trace.name


def test_the_tun_profile_carries_tcp_over_the_air():
    with Cell("tun") as cell:
        cell.up("tun-channel-emu", "tun-bs", "tun-ue0")
        devices = (root_of(cell, "tun-bs").parent / "net/dev").read_text()
        assert "bl0:" in devices and "eth0:" not in devices
        check = ("health", "node", "10.77.0.2:9100")
        assert cell.blindlink("tun-bs", *check).returncode == 0
        docker("kill", cell.container("tun-channel-emu"))
        assert "no answer" in cell.blindlink("tun-bs", *check, "--timeout", "1").stderr


class TestUnderFaults:
    """The emulator, the base station and UE 0 run. After each fault, a new UE 1 must get its bits in five seconds."""

    @pytest.fixture(scope="class")
    @classmethod
    def cell(cls):
        with Cell("faults", **FAST_FADING) as cell:
            cell.up("channel-emu", "bs", "ue0")
            cell.newcomer = f"{cell.project}-newcomer"
            command = ("ue", "--id", "1", "--bits", "5e6", "--json")
            try:
                cell.compose("run", "--no-deps", "-T", "--name", cell.newcomer, "ue1", *command)
                yield cell
            finally:
                docker("rm", "--force", cell.newcomer, check=False)

    @staticmethod
    def assert_serves(cell, alone=False):
        report = json.loads(docker("start", "--attach", cell.newcomer).stdout)
        state = inspect(cell.newcomer)["State"]
        started, finished = (datetime.fromisoformat(state[key]) for key in ("StartedAt", "FinishedAt"))
        assert (finished - started).total_seconds() < NEWCOMER_SECONDS
        assert report["bits"] >= 5e6
        # A UE that has the cell to itself gets all the power, and does better.
        assert (0 if alone else 0.95) <= report["ber"] / rayleigh_ber(8) < 1.05

    def assert_recovers(self, cell):
        check = cell.blindlink("ue0", "health", "node", "127.0.0.1:9100", "--timeout", "10")
        assert check.returncode == 0, check.stderr + cell.compose("logs").stdout
        self.assert_serves(cell)

    @pytest.mark.parametrize("service", ["channel-emu", "bs", "ue0"])
    def test_a_killed_container_is_started_again(self, cell, service):
        docker("kill", cell.container(service))
        docker("start", cell.container(service))
        self.assert_recovers(cell)

    @pytest.mark.parametrize(
        ("service", "witness", "sign"),
        [
            ("ue0", "channel-emu", "UE 0 was dropped"),
            ("bs", "channel-emu", "the base station was dropped"),
            ("channel-emu", "ue0", "connection lost"),
        ],
    )
    def test_a_paused_container_is_given_up_and_returns(self, cell, service, witness, sign):
        before = cell.times_logged(witness, sign)
        docker("pause", cell.container(service))
        try:
            if service == "ue0":
                self.assert_serves(cell, alone=True)
            cell.wait_for_log(witness, sign, before + 1)
        finally:
            docker("unpause", cell.container(service))
        self.assert_recovers(cell)

    @pytest.mark.parametrize("service", ["ue0", "channel-emu"])
    def test_a_cut_network_is_noticed_at_both_ends_and_mended(self, cell, service):
        # The newcomer may be given the address that was cut off, and then its kernel closes the old connection.
        signs = {"channel-emu": "UE 0 (was dropped|left)", "ue0": "connection lost"}
        before = {witness: cell.times_logged(witness, sign) for witness, sign in signs.items()}
        network = f"{cell.project}_air"
        docker("network", "disconnect", network, cell.container(service))
        try:
            if service == "ue0":
                self.assert_serves(cell, alone=True)
            for witness, sign in signs.items():
                cell.wait_for_log(witness, sign, before[witness] + 1)
        finally:
            docker("network", "connect", "--alias", service, network, cell.container(service))
        self.assert_recovers(cell)

"""IP packets over the link, between network namespaces that the tests make. They need root, `ip`, ping and iperf3."""

import json
import os
import re
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager

import pytest
from harness import BLINDLINK, run

pytestmark = pytest.mark.skipif(os.geteuid() != 0, reason="making a network namespace needs root")

# A twentieth of the default rate, so that a frame takes 20 ms and a busy machine keeps up.
SAMPLE_RATE_HZ = float(os.environ.get("TUN_SAMPLE_RATE_HZ", "1.536e6"))
IPERF_SECONDS = int(os.environ.get("IPERF_SECONDS", "3"))
PACE = ["--realtime", "--sample-rate-hz", SAMPLE_RATE_HZ, "--stall-timeout", 30, "--log-level=warn"]
UNPRIVILEGED = ["setpriv", "--bounding-set=-net_admin", "--inh-caps=-net_admin"]


def wait_for(condition, what):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline, f"no {what}"
        time.sleep(0.05)


@contextmanager
def running(*command, **options):
    with subprocess.Popen([str(word) for word in command], text=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


class Host:
    """A network namespace with no name, which ends with its processes."""

    def __init__(self, stack):
        self.stack = stack
        holder = stack.enter_context(
            running("unshare", "--net", "sh", "-c", "echo; exec cat", stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        )
        assert holder.stdout.readline(), "unshare failed"
        self.enter = ["nsenter", f"--net=/proc/{holder.pid}/ns/net"]

    def start(self, *command, **options):
        return self.stack.enter_context(running(*self.enter, *command, **({"stdout": subprocess.PIPE} | options)))

    def run(self, *command):
        return subprocess.run([*self.enter, *command], capture_output=True, text=True, timeout=30, check=False)

    def output(self, *command):
        result = self.run(*command)
        assert result.returncode == 0, result.stderr
        return result.stdout

    def packets_in(self):
        return json.loads(self.output("ip", "-j", "-s", "link", "show", "bl0"))[0]["stats64"]["rx"]["packets"]

    def packets_forwarded(self):
        names, values = (line.split() for line in self.output("cat", "/proc/net/snmp").splitlines()[:2])
        return int(values[names.index("ForwDatagrams")])

    def start_node(self, log, *command):
        with log.open("w") as file:
            return self.start(*command, "--tun", "bl0", stderr=file)


def addresses(host):
    return f"10.77.0.{host + 1}", f"fd77::{host + 1}"


@pytest.fixture(scope="module")
def cell(tmp_path_factory):
    """The base station's host, and the two UEs'. They share nothing but the emulator's sockets."""
    folder = tmp_path_factory.mktemp("tun")
    operator, air = f"unix:{folder}/operator", f"unix:{folder}/ues"
    with ExitStack() as stack:
        stack.enter_context(running(BLINDLINK, "channel-emu", "--listen", operator, "--ue-listen", air, *PACE))
        hosts, logs = [Host(stack) for _ in range(3)], [folder / f"{index}.log" for index in range(3)]
        flags = [["--tun-address", f"{v4}/24", "--tun-address", f"{v6}/64"] for v4, v6 in map(addresses, range(3))]
        hosts[0].start_node(logs[0], BLINDLINK, "bs", "--air", operator, *flags[0])
        hosts[1].start_node(logs[1], BLINDLINK, "ue", "--air", air, "--id", 0, *flags[1])
        # The other UE has no privilege, and takes a device that was made for it.
        hosts[2].output("ip", "tuntap", "add", "dev", "bl0", "mode", "tun", "user", "0")
        for address in flags[2][1::2]:
            hosts[2].output("ip", "address", "add", address, "dev", "bl0")
        hosts[2].output("ip", "link", "set", "bl0", "up")
        hosts[2].start_node(logs[2], *UNPRIVILEGED, BLINDLINK, "ue", "--air", air, "--id", 1)
        wait_for(lambda: [log.read_text().count("carrying packets") for log in logs] == [2, 1, 1], "link")
        yield hosts


def start_ping(host, address, *flags):
    return host.start("ping", "-n", "-c", 10, "-i", 0.2, "-w", 20, *flags, address)


def round_trips_ms(ping):
    """Every echo must come back, once and in order."""
    text = ping.communicate(timeout=30)[0]
    replies = re.findall(r"icmp_seq=(\d+) ttl=\d+ time=([\d.]+) ms$", text, re.MULTILINE)
    assert [int(number) for number, _ in replies[:10]] == list(range(1, 11)), text
    assert "DUP" not in text
    return [float(milliseconds) for _, milliseconds in replies]


@pytest.mark.parametrize("family", [0, 1], ids=["ipv4", "ipv6"])
def test_ping_reaches_both_ues_and_back(cell, family):
    # The base station speaks first, to addresses that it has not learned.
    for pairs in [(0, 1), (0, 2)], [(1, 0), (2, 0)]:
        pings = [start_ping(cell[source], addresses(target)[family]) for source, target in pairs]
        times = sorted(milliseconds for ping in pings for milliseconds in round_trips_ms(ping))
        print(f"{pairs}: median round trip {times[len(times) // 2]} ms, longest {times[-1]} ms")


def test_a_ue_is_not_sent_anothers_packets(cell):
    round_trips_ms(start_ping(cell[1], addresses(0)[0]))
    before = [host.packets_in() for host in cell[1:]]
    # Each of these is three fragments.
    round_trips_ms(start_ping(cell[0], addresses(1)[0], "-s", 4000))
    assert cell[1].packets_in() - before[0] >= 30
    # IPv6 solicits routers now and then.
    assert cell[2].packets_in() - before[1] <= 2


def test_ues_reach_each_other_through_a_base_station_that_forwards(cell):
    settings = "echo 1 > ip_forward; echo 0 | tee conf/*/send_redirects"
    for host in cell:
        host.output("sh", "-c", f"cd /proc/sys/net/ipv4; {settings}")
    round_trips_ms(start_ping(cell[1], addresses(2)[0]))
    # The UEs forward too, so they return a packet that is for nobody. It must not go round.
    before = cell[2].packets_forwarded()
    assert cell[1].run("ping", "-c", "1", "-W", "1", "10.77.0.99").returncode == 1
    round_trips_ms(start_ping(cell[1], addresses(2)[0]))
    assert cell[2].packets_forwarded() - before == 1


def test_iperf3_runs_both_ways_to_both_ues_at_once(cell):
    for host in cell[1:]:
        server = host.start("iperf3", "--server", "--one-off", "--forceflush")
        assert any("listening" in line for line in server.stdout)
    flags = ["--bidir", "--json", "--time", IPERF_SECONDS]
    clients = [cell[0].start("iperf3", "--client", addresses(host)[0], *flags) for host in (1, 2)]
    for client in clients:
        result = json.loads(client.communicate(timeout=IPERF_SECONDS + 60)[0])
        assert "error" not in result, result["error"]
        down, up = result["end"]["sum_received"], result["end"]["sum_received_bidir_reverse"]
        print(f"down {down['bits_per_second'] / 1e6:.2f} Mbit/s, up {up['bits_per_second'] / 1e6:.2f} Mbit/s")
        # More than a first window, so acknowledgements have crossed too.
        assert min(down["bytes"], up["bytes"]) > 30_000


def test_every_packet_of_a_flood_arrives_or_is_in_a_metric(tmp_path):
    operator, air, log = f"unix:{tmp_path}/operator", f"unix:{tmp_path}/ues", tmp_path / "ue.log"
    with ExitStack() as stack:
        stack.enter_context(running(BLINDLINK, "channel-emu", "--listen", operator, "--ue-listen", air, *PACE))
        station, ue = Host(stack), Host(stack)
        # IPv6 would send packets of its own.
        for host in station, ue:
            host.run("sh", "-c", "echo 1 > /proc/sys/net/ipv6/conf/default/disable_ipv6")
        ue.output("ip", "link", "set", "lo", "up")
        metrics = ["--metrics-listen", "127.0.0.1:9100"]
        ue.start_node(log, BLINDLINK, "ue", "--air", air, "--tun-address", "10.77.0.2/24", *metrics)
        wait_for(lambda: "serving metrics" in log.read_text(), "metrics")

        def flood(packets):
            send = f"[s.sendto(bytes(1400), ('10.77.0.9', 9)) for _ in range({packets})]"
            ue.output(sys.executable, "-c", f"import socket; s = socket.socket(type=socket.SOCK_DGRAM); {send}")

        def drops():
            get = "c = h.HTTPConnection('127.0.0.1', 9100); c.request('GET', '/metrics')"
            page = ue.output(sys.executable, "-c", f"import http.client as h; {get}; print(c.getresponse().read())")
            return {why: int(n) for why, n in re.findall(r'ue_dropped_packets_total{reason="(\w+)"} (\d+)', page)}

        # With no frames, nothing reads the kernel's queue of 500. Then they have no link to go to.
        flood(700)
        assert drops()["device_full"] >= 200
        station.start_node(tmp_path / "bs.log", BLINDLINK, "bs", "--air", operator, "--tun-address", "10.77.0.1/24")
        wait_for(lambda: "carrying packets" in log.read_text(), "link")
        wait_for(lambda: sum(drops().values()) + station.packets_in() == 700, "account of the first flood")
        assert drops()["no_link"] > 0
        # A link's queue takes about 140 of these.
        flood(450)
        wait_for(lambda: sum(drops().values()) + station.packets_in() == 1150, "account of the second flood")
        assert drops()["queue_full"] > 0


@pytest.mark.parametrize("node", ["bs", "ue"])
def test_without_the_privilege_the_message_names_it(tmp_path, node):
    with ExitStack() as stack:
        result = Host(stack).run(*UNPRIVILEGED, BLINDLINK, node, "--air", f"unix:{tmp_path}/air", "--tun", "bl0")
    assert result.returncode == 1
    assert "CAP_NET_ADMIN" in result.stderr


def test_a_device_that_cannot_be_had_is_refused(cell, tmp_path):
    for name, why in ("bl0", "in use"), ("lo", "not a plain TUN device"):
        result = cell[0].run(BLINDLINK, "ue", "--air", f"unix:{tmp_path}/air", "--tun", name)
        assert result.returncode == 2
        assert why in result.stderr


@pytest.mark.parametrize(
    ("flags", "why"),
    [
        (["--tun", "a/b"], "name"),
        (["--tun", "x" * 16], "15"),
        (["--tun-address", "10.77.0.1/24"], "needs --tun"),
        (["--tun", "bl0", "--tun-address", "10.77.0.1"], "prefix"),
    ],
)
def test_bad_settings_are_refused(tmp_path, flags, why):
    result = run("bs", "--air", f"unix:{tmp_path}/air", *flags, timeout=30)
    assert result.returncode == 2
    assert why in result.stderr

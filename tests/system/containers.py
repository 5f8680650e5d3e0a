"""A copy of the compose file's cell, under a project name of its own."""

import json
import os
import re
import socket
import subprocess
import time
from contextlib import contextmanager
from functools import partial

from harness import ROOT

BUILDER = "blindlink-builder:test"
SERVICES = ("channel-emu", "bs", "ue0", "ue1", "dashboard")
# Only a hang takes this long, even on a loaded machine.
PATIENCE_SECONDS = 90
# `.ci/install-tools` puts the current Compose in this folder where it can. Otherwise it is Docker's own plugin.
INSTALLED_COMPOSE = ROOT / "target/tools/bin/docker-compose"
CURRENT_COMPOSE = (INSTALLED_COMPOSE,) if INSTALLED_COMPOSE.exists() else ("docker", "compose")
# The last of version 1, as Debian 12 has it.
OLD_COMPOSE = ("/usr/bin/docker-compose",)


def call(*command, check=True, timeout=PATIENCE_SECONDS, **options):
    result = subprocess.run(command, capture_output=True, text=True, timeout=timeout, check=False, **options)
    assert result.returncode == 0 or not check, f"{command}: {result.stdout}{result.stderr}"
    return result


def docker(*args, **options):
    return call("docker", *args, **options)


def inspect(name):
    return json.loads(docker("inspect", name).stdout)[0]


def eventually(probe, explain):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (found := probe()):
        assert time.monotonic() < deadline, explain()
        time.sleep(0.2)
    return found


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


@contextmanager
def builder():
    """The environment in which Compose runs the users' Dockerfile on an image that is made from this host's toolchain."""
    call(ROOT / ".ci/import-builder", BUILDER, timeout=3600)
    try:
        # The classic builder keeps its cache in images, which can be removed without touching anyone else's.
        yield {"BUILDER_IMAGE": BUILDER, "BUILD_PROFILE": "debug", "DOCKER_BUILDKIT": "0"}
    finally:
        # The builder and the stage that was built on it take gigabytes.
        docker("image", "prune", "--all", "--force", "--filter", f"label=blindlink.builder={BUILDER}", timeout=600)


class Cell:
    def __init__(self, name, program=CURRENT_COMPOSE, **settings):
        self.program = program
        self.project = f"blindlink-test-{name}-{os.getpid()}"
        self.port = free_port()
        self.env = {name: value for name, value in os.environ.items() if not name.startswith(("BLINDLINK", "COMPOSE"))}
        self.env["DASHBOARD_PORT"] = str(self.port)
        self.set(**settings)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.compose("--profile", "tun", "down", "--volumes", "--remove-orphans", "--timeout", "2")

    def set(self, **settings):
        self.env.update({f"BLINDLINK_{key.upper()}": str(value) for key, value in settings.items()})

    def compose(self, *args, env=None, **options):
        command = (*self.program, "--project-name", self.project, *args)
        return call(*command, cwd=ROOT, env=self.env | (env or {}), **options)

    def up(self, *services):
        """Starts `services`, or all of them, and waits until they are healthy."""
        self.compose("up", "--detach", "--no-build", *services)
        self.wait_for("healthy", *(services or SERVICES))

    def container(self, service):
        labels = {"project": self.project, "service": service, "oneoff": "False"}
        filters = [f"--filter=label=com.docker.compose.{key}={value}" for key, value in labels.items()]
        (name,) = docker("ps", "--all", "--quiet", *filters).stdout.split()
        return name

    def inspect(self, service):
        return inspect(self.container(service))

    def wait_for(self, health, *services):
        for name in map(self.container, services):
            eventually(
                lambda name=name: inspect(name)["State"]["Health"]["Status"] == health,
                lambda name=name: f"{inspect(name)['State']}\n{self.compose('logs').stdout}",
            )

    def log(self, service):
        result = docker("logs", self.container(service))
        return result.stdout + result.stderr

    def times_logged(self, service, pattern):
        return len(re.findall(pattern, self.log(service)))

    def wait_for_log(self, service, pattern, times):
        eventually(lambda: self.times_logged(service, pattern) >= times, lambda: f"{pattern}? {self.log(service)}")

    def blindlink(self, service, *args):
        """Runs the program inside a service's container, with what that container has."""
        return docker("exec", self.container(service), "blindlink", *args, check=False)

    def logged_bers(self, least_bits):
        """Each UE's rate from its next log line on. Before then it may have had the cell, and the power, to itself."""

        def counts(service):
            return [
                tuple(map(int, line)) for line in re.findall(r"BER .* bits=(\d+) bit_errors=(\d+)", self.log(service))
            ]

        def rate(service, skipped):
            lines = counts(service)[skipped:]
            bits, errors = (lines[-1][0] - lines[0][0], lines[-1][1] - lines[0][1]) if lines else (0, 0)
            return [errors / bits] if bits >= least_bits else []

        so_far = {service: len(counts(service)) for service in ("ue0", "ue1")}
        return [eventually(partial(rate, ue, lines), partial(self.log, ue))[0] for ue, lines in so_far.items()]

"""A base station and UEs that send and take samples over ZeroMQ as fast as the program between them allows.

`radios.py UES COMMAND...` runs the command with the four lists of ports that `blindlink bridge` takes. The radios speak
as srsRAN does, a millisecond at 23.04 Msample/s in each message, but every one of them sends noise all the time.
It prints the command's peak memory in MB, and the samples per second that reach the slowest receiver.
"""

import socket
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import zmq

MESSAGE_SAMPLES = 23040
WARM_UP_SECONDS, SECONDS = 1.0, 3.0
PATIENCE_MS = 60_000


def main() -> None:
    context, poller = zmq.Context(), zmq.Poller()
    noise = zmq.Frame(np.random.default_rng(0).standard_normal(2 * MESSAGE_SAMPLES, np.float32).tobytes())
    tx, rx, heard = [], [], {}
    for _ in range(1 + int(sys.argv[1])):
        sender, receiver = context.socket(zmq.REP), context.socket(zmq.REQ)
        tx.append(f"tcp://127.0.0.1:{sender.bind_to_random_port('tcp://127.0.0.1', 20000, 30000)}")
        with socket.create_server(("127.0.0.1", 0)) as free:
            rx.append(f"tcp://127.0.0.1:{free.getsockname()[1]}")
        receiver.connect(rx[-1])
        receiver.send(b"\xff")
        heard[receiver] = 0
        poller.register(sender, zmq.POLLIN)
        poller.register(receiver, zmq.POLLIN)
    ports = [f"--bs-tx={tx[0]}", f"--bs-rx={rx[0]}", f"--ue-tx={','.join(tx[1:])}", f"--ue-rx={','.join(rx[1:])}"]

    def serve(seconds: float) -> float:
        before, start = dict(heard), time.monotonic()
        while time.monotonic() < start + seconds or not all(heard.values()):
            for ready, _ in poller.poll(PATIENCE_MS) or sys.exit("no samples flow"):
                message = ready.recv(copy=False)
                if ready in heard:
                    heard[ready] += len(message) // 8
                    ready.send(b"\xff")
                else:
                    ready.send(noise, copy=False)
        return float(min(heard[receiver] - before[receiver] for receiver in heard)) / (time.monotonic() - start)

    program = subprocess.Popen([*sys.argv[2:], *ports], stdout=subprocess.DEVNULL)
    try:
        *_, rate = serve(0), serve(WARM_UP_SECONDS), serve(SECONDS)
        kibibytes = Path(f"/proc/{program.pid}/status").read_text().split("VmHWM:")[1].split()[0]
        print(int(kibibytes) * 1024 / 1e6, rate)
    finally:
        program.kill()
        context.destroy(linger=0)


if __name__ == "__main__":
    main()

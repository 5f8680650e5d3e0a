"""Radios on real libzmq, for the bridge's tests. Debian's Python runs this, since it has ZeroMQ and GNU Radio.

The one argument is JSON: the name of a function below, and its keywords. Each prints lines of JSON.
"""

import json
import queue
import sys
import threading
import time

import numpy as np
import zmq

CONTEXT = zmq.Context()


def report(**fields):
    print(json.dumps(fields), flush=True)


def bound(kind, address):
    socket = CONTEXT.socket(getattr(zmq, kind))
    socket.bind(address)
    return socket


def connected(kind, address):
    socket = CONTEXT.socket(getattr(zmq, kind))
    socket.connect(address)
    return socket


def background(work, *args):
    thread = threading.Thread(target=work, args=args, daemon=True)
    thread.start()
    return thread


def send(socket, data):
    if socket.type == zmq.REP:
        socket.recv()
    socket.send(data)


def receive(socket, request=b"\xff"):
    if socket.type == zmq.REQ:
        socket.send(request)
    return socket.recv()


def exchange(files, rx, samples, out, kinds=("REP", "REQ"), longest=None, sizes=None):
    """Sends each file to its port, in messages of random or of given sizes, and saves what the ports of `rx` hear."""
    sockets, heard = [], np.zeros((len(rx), samples), np.complex64)

    def play(address, path):
        sockets.append(socket := bound(kinds[0], address))
        data, cuts = memoryview(np.fromfile(path, np.uint8)), iter((sizes or {}).get(address, []))
        random = np.random.default_rng(list(address.encode()))
        while data:
            size = next(cuts, 8 * int(random.integers(0, longest + 1)) if longest else len(data))
            send(socket, data[:size])
            data = data[size:]

    def record(row, address):
        sockets.append(socket := connected(kinds[1], address))
        count = 0
        while count < samples:
            # As GNU Radio asks, so that a reply that is too long fails here.
            piece = np.frombuffer(receive(socket, np.uint32(samples - count).tobytes()), np.complex64)
            heard[row, count : count + len(piece)] = piece
            count += len(piece)

    for address, path in files.items():
        background(play, address, path)
    for thread in [background(record, row, address) for row, address in enumerate(rx)]:
        thread.join()
    np.save(out, heard)
    report(done=True)
    threading.Event().wait()


def idle(kind, address, binds):
    """A socket that does nothing."""
    socket = (bound if binds else connected)(kind, address)
    threading.Event().wait()
    socket.close()


def srsran(tx, rx, number, subframe):
    """Starts up and keeps time as srsRAN 4G does. The base station is number 0, and sends a pulse in each subframe.

    A UE answers each pulse 4 subframes and `number` samples later. The base station reports where it hears answers.
    """
    senders, buffers = [bound("REP", address) for address in tx], [queue.Queue(50) for _ in rx]
    unread, sent, read, places = [np.zeros(0, np.complex64) for _ in rx], 0, 0, []

    def fetch(address, buffer):
        socket = connected("REQ", address)
        while True:
            buffer.put(np.frombuffer(receive(socket), np.complex64))

    def transmit(samples):
        nonlocal sent
        for socket in senders:
            send(socket, samples.astype(np.complex64).tobytes())
        sent += len(samples)

    def fill_up_to(index):
        if index > sent:
            transmit(np.zeros(index - sent))

    for address, buffer in zip(rx, buffers):
        background(fetch, address, buffer)
    while True:
        time.sleep(0.001)
        fill_up_to(read + subframe)
        is_pulse = np.zeros(subframe, bool)
        for antenna, buffer in enumerate(buffers):
            while len(unread[antenna]) < subframe:
                unread[antenna] = np.concatenate([unread[antenna], buffer.get()])
            is_pulse |= unread[antenna][:subframe] != 0
            unread[antenna] = unread[antenna][subframe:]
        # A UE is silent until it has heard the cell.
        if number == 0 or is_pulse.any():
            fill_up_to(read + 4 * subframe + number)
            transmit(is_pulse if number else np.arange(subframe) == 0)
        read += subframe
        places += np.flatnonzero(is_pulse).tolist()
        if number == 0 and read % (10 * subframe) == 0:
            report(read=read, places=places)
            places = []


def ofdm(tx, rx, kinds):
    """GNU Radio's own OFDM modem at both ends. It reports the samples heard, and the packets that came out right."""
    from gnuradio import blocks, digital, gr, zeromq

    payload = np.random.default_rng(1).integers(0, 256, 96).tolist()
    sink, source = getattr(zeromq, f"{kinds[0].lower()}_sink"), getattr(zeromq, f"{kinds[1].lower()}_source")
    graph, packets = gr.top_block(), blocks.vector_sink_b()
    graph.connect(
        blocks.vector_source_b(payload, True),
        blocks.stream_to_tagged_stream(1, 1, len(payload), "length"),
        digital.ofdm_tx(packet_length_tag_key="length", bps_payload=2),
        blocks.throttle(gr.sizeof_gr_complex, 2e5),
        sink(gr.sizeof_gr_complex, 1, tx),
    )
    heard = source(gr.sizeof_gr_complex, 1, rx)
    graph.connect(heard, digital.ofdm_rx(packet_length_tag_key="length", bps_payload=2), packets)
    graph.start()
    while True:
        time.sleep(0.1)
        data = np.array(packets.data())
        rows = data[: len(data) // len(payload) * len(payload)].reshape(-1, len(payload))
        report(samples=heard.nitems_written(0), packets=int((rows == payload).all(axis=1).sum()))


if __name__ == "__main__":
    keywords = json.loads(sys.argv[1])
    globals()[keywords.pop("peer")](**keywords)

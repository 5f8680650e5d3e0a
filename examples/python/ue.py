#!/usr/bin/env python3
"""A blindlink UE in NumPy, as docs/protocol.md describes one. It needs: pip install numpy grpcio grpcio-tools"""

import argparse
import contextlib
import json
import queue
import sys
from pathlib import Path
from typing import Any

import grpc
import numpy as np
from numpy.typing import NDArray

sys.path.append(str(Path(__file__).resolve().parents[2] / "proto"))
air: Any = grpc.protos("blindlink/v1/air.proto")
wire: Any = grpc.protos("blindlink/v1/ue.proto")
stubs: Any = grpc.services("blindlink/v1/ue.proto")

Array = NDArray[Any]
BITS = {"BPSK": 1, "QPSK": 2, "PSK8": 3, "QAM16": 4, "QAM64": 6}


def constellation(bits: int) -> Array:
    """The point for each label, whose lowest bit is b0."""
    b = np.arange(2**bits) >> np.arange(bits)[:, None] & 1
    if bits == 3:
        return np.asarray(np.exp(1j * np.pi / 4 * (4 * b[0] + 2 * (b[0] ^ b[1]) + (b[0] ^ b[1] ^ b[2]))))
    u = 1 - 2 * b[0::2] + (1j * (1 - 2 * b[1::2]) if bits > 1 else 0)
    points = u[-1]
    for level, signs in enumerate(u[-2::-1], start=1):
        points = signs.real * (2**level - points.real) + 1j * signs.imag * (2**level - points.imag)
    return np.asarray(points / np.sqrt(np.mean(abs(points) ** 2)))


def pilots(cell: Any, user: int) -> Array:
    """The uplink part, as [antenna, sample]."""
    slots = np.arange(cell.users * cell.pilot_slots)
    covers: Array = np.exp(1j * np.pi * np.outer([2 * user, 2 * user + 1], slots) / cell.users) / np.sqrt(2)
    if not cell.HasField("ofdm"):
        return covers
    size, used = cell.ofdm.fft_size, np.arange(cell.ofdm.subcarriers)
    bins = np.zeros(size, complex)
    bins[used - len(used) // 2] = np.exp(-1j * np.pi * used**2 / len(used))
    return np.kron(covers, np.fft.ifft(bins, norm="ortho")[np.arange(-cell.ofdm.prefix_samples, size)])


def combine(cell: Any, heard: Array) -> Array:
    """The two additions. Returns [row, column, symbol]."""
    first, second = heard[:, None, 0::2], heard[:, None, 1::2]
    if cell.HasField("ofdm"):
        size, prefix, used = cell.ofdm.fft_size, cell.ofdm.prefix_samples, cell.ofdm.subcarriers
        rows, spare = divmod(cell.frame_samples, 2 * (size + prefix))
        symbols = np.arange(2 * rows)
        starts = symbols * (size + prefix) + prefix + np.where(symbols < rows, spare // 2, spare)
        slots = np.fft.fft(heard[:, starts[:, None] + np.arange(size)], norm="ortho")[..., np.arange(used) - used // 2]
        first, second = slots[:, 0::2], slots[:, 1::2]
    return np.asarray(np.stack([first[0] + second[1].conj(), first[1] - second[0].conj()], axis=-1) / np.sqrt(2))


def decide(cell: Any, frame: int, y: Array, bits: int) -> Array:
    """The nearest labels. QAM's gain comes from the mean power, and is refined on the decisions."""
    points, columns, rounds = constellation(bits), np.arange(y.shape[1]), {4: 2, 6: 4}.get(bits, 0)
    span, energy, symbols = cell.gain_span, (abs(y) ** 2).sum(axis=(0, 2)), np.full(len(columns), 2 * len(y))

    def nearest(gain: Array) -> Array:
        return np.asarray(abs((y / gain[:, None])[..., None] - points).argmin(axis=-1))

    def fit(gain: Array) -> tuple[Array, Array]:
        decided = points[nearest(gain)]
        return (y * decided.conj()).real.sum(axis=(0, 2)), (abs(decided) ** 2).sum(axis=(0, 2))

    def pooled(above: Array, below: Array, reach: int) -> Array:
        """The ratio of two sums over each column's span, or in OFDM over the subcarriers within reach."""
        if cell.HasField("ofdm"):
            sums = [np.convolve(terms, np.ones(2 * reach + 1))[reach + columns] for terms in (above, below)]
        else:
            spans = (2 * frame * len(columns) % span + 2 * columns) // span
            sums = [np.bincount(spans, terms)[spans] for terms in (above, below)]
        return np.asarray(sums[0] / sums[1])

    gain = np.sqrt(pooled(energy, symbols, span // 2))
    for _ in range(rounds):
        gain = pooled(*fit(gain), min(max(16 // len(y), span // 6), span // 2))
    if rounds and cell.HasField("ofdm"):
        above, below = fit(gain)
        least = (energy - above**2 / below) * np.exp(-14 / (4 * len(y) - 1))
        for factor in np.exp(np.linspace(-0.3, 0.3, 2 * rounds + 1)):
            above, below = fit(factor * np.sqrt(energy / symbols))
            error = energy - above**2 / below
            gain, least = np.where(error < least, above / below, gain), np.minimum(error, least)
    return nearest(gain).reshape(-1, 2)


def payload(user: int, frame: int, blocks: int, bits: int) -> Array:
    """The labels that were sent, which serve only to count errors."""
    x: Array = np.arange(blocks, dtype=np.uint32) + np.uint32((frame * blocks + (user + 1) * 0x9E3779B9) % 2**32)
    x = (x ^ x >> 16) * np.uint32(0x85EBCA6B)
    x = (x ^ x >> 13) * np.uint32(0xC2B2AE35)
    x = x ^ x >> 16
    return np.asarray(np.stack([x, x >> 16], axis=-1) % 2**bits)


def listen(address: str, user: int, wanted_bits: float, wait_seconds: float) -> tuple[int, int]:
    outbox: queue.Queue[Any] = queue.Queue()
    outbox.put(wire.FromUe(hello=wire.UeHello(version=1, id=user)))
    formats, blocks, total_bits, total_errors = [], [], 0, 0
    # For a unix: address, gRPC would name the socket's path as the host, which HTTP/2 does not allow.
    channel = grpc.insecure_channel(address, [("grpc.default_authority", "localhost")])
    with contextlib.suppress(grpc.FutureTimeoutError):  # The call then fails, with the reason.
        grpc.channel_ready_future(channel).result(wait_seconds)
    for message in stubs.UeAirStub(channel).Attach(iter(outbox.get, None)):
        kind = message.WhichOneof("kind")
        if kind == "format":
            if message.format.traffic != air.TRAFFIC_TEST or message.format.sync_blocks:
                sys.exit("this example decodes the plain test stream only: no files, tdma-da or tracking")
            formats.append(message.format)
        if kind not in ("grant", "samples"):
            continue
        frame = getattr(message, kind).frame
        cell = next(cell for cell in reversed(formats) if cell.first_frame <= frame)
        if kind == "grant":
            outbox.put(wire.FromUe(samples=air.Samples(frame=frame, data=pilots(cell, user).astype("<c8").tobytes())))
            continue
        block, is_int16 = message.samples, message.samples.type == air.SAMPLE_TYPE_INT16
        values = np.frombuffer(block.data, "<i2") * block.scale if is_int16 else np.frombuffer(block.data, "<f4")
        blocks.append(values.astype(float).view(complex).reshape(2, -1))
        if block.offset + blocks[-1].shape[1] < cell.frame_samples:
            continue
        bits = BITS[air.Modulation.Name(cell.modulation).removeprefix("MODULATION_")]
        labels, blocks = decide(cell, frame, combine(cell, np.hstack(blocks)), bits), []
        errors = int(np.unpackbits((labels ^ payload(user, frame, len(labels), bits)).astype(np.uint8)).sum())
        outbox.put(wire.FromUe(report=wire.UeReport(frame=frame, bits=labels.size * bits, bit_errors=errors)))
        total_bits, total_errors = total_bits + labels.size * bits, total_errors + errors
        if total_bits >= wanted_bits:
            break
    outbox.put(None)
    return total_bits, total_errors


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--air", default="127.0.0.1:50052", help="the emulator's --ue-listen address")
    parser.add_argument("--id", type=int, default=0)
    parser.add_argument("--bits", type=float, default=1e6, help="stop after at least this many")
    parser.add_argument("--wait", type=float, default=5, help="seconds to wait for the emulator to start")
    flags = parser.parse_args()
    try:
        bits, errors = listen(flags.air, flags.id, flags.bits, flags.wait)
    except grpc.RpcError as error:
        way_out = "Give --air the --ue-listen address of a running emulator that has no TLS."
        if error.code() == grpc.StatusCode.UNIMPLEMENTED:
            sys.exit(f"{flags.air} does not serve UEs: it may be the operator's listener. {way_out}")
        if error.code() == grpc.StatusCode.UNAVAILABLE:
            sys.exit(f"no emulator answers at {flags.air}: {error.details()}. {way_out}")
        sys.exit(f"the emulator ended the stream: {error.details()}")
    print(json.dumps({"id": flags.id, "bits": bits, "bit_errors": errors, "ber": errors / bits if bits else None}))

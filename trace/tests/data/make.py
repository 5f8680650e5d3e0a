"""Writes the sample files in this folder. Needs NumPy, SciPy, h5py, hdf5storage, quadriga-lib and Octave.

Every file holds the same trace, of shape [3, 2, 2, 3, 2], or the part of it that its format has room for.
Coefficient number n, counted in that order from 0, is (n + 1) - (n % 7) j. The files of paths hold it with the
subcarriers as paths: path p of user k arrives after 100 (k + 1) + 50 p ns.
"""

import struct
import subprocess
from pathlib import Path

import h5py
import hdf5storage
import numpy as np
import quadriga_lib
import scipy.io

HERE = Path(__file__).parent
COUNT = np.arange(72)
H = (COUNT + 1 - 1j * (COUNT % 7)).reshape(3, 2, 2, 3, 2)

OCTAVE_SCRIPT = """
n = 0:71; H = permute(reshape(complex(n + 1, -mod(n, 7)), 2, 3, 2, 2, 3), [5 4 3 2 1]);
for t = 1:3, packets(t).label = 'abc'; packets(t).csi = single(squeeze(H(t, :, :, :, :))); end
run.re = int16(real(H)); run.im = int8(imag(H)); run.cells = {packets.csi};
save -v7 octave_v7.mat packets run
a = ['ab'; 'cd']; s.x = a; s.y = a; s.z = ['a'; 'b'; 'c']; s.H = H; z = a;
save -v6 octave_v6.mat a s z
save -hdf5 octave.h5 H
"""


def write_numpy() -> None:
    np.save(HERE / "native.npy", H.astype("<c8"))
    with open(HERE / "fortran_big_endian.npy", "wb") as file:
        np.lib.format.write_array(file, np.asfortranarray(H.transpose(3, 0, 4, 2, 1).astype(">c16")), (3, 0))
    np.save(HERE / "pickled.npy", np.array([{"H": None}]), allow_pickle=True)
    np.savez_compressed(HERE / "archive.npz", H=H, other=H[0], re=H.real.astype("f2"), im=H.imag.astype(">i4"))


def write_matlab() -> None:
    cells = np.empty(5, object)
    cells[:] = [{"csi": H[0]}, {"csi": H[0, :1]}, {"csi": H[1]}, {"csi": H[2]}, np.zeros((0, 0))]
    scipy.io.savemat(HERE / "scipy_v5.mat", {"note": "text", "log": cells, "snr": 7.0})
    packets = np.zeros(3, [("csi", object)])
    for time, snapshot in enumerate(H):
        packets["csi"][time] = snapshot
    (HERE / "v73.mat").unlink(missing_ok=True)
    variables = {"H": H.astype("c8"), "log": cells, "packets": packets}
    hdf5storage.savemat(str(HERE / "v73.mat"), variables, store_python_metadata=False)
    subprocess.run(["octave", "--no-gui", "--quiet", "--eval", OCTAVE_SCRIPT], cwd=HERE, check=True)


def write_hdf5() -> None:
    with h5py.File(HERE / "earliest.h5", "w") as file:
        file.create_dataset("run.1/H", data=H, chunks=(2, 1, 2, 2, 2), compression="gzip", shuffle=True)
        file["parts/real"], file["parts/imag"] = H.real.astype(">f4"), H.imag.astype("i2")
    with h5py.File(HERE / "latest.h5", "w", libver="latest") as file:
        values = H.view([("real", "f8"), ("imag", "f8")])
        file.create_dataset("H", data=values, chunks=(1, 2, 2, 3, 2), maxshape=(None, 2, 2, 3, 2), compression="lzf")


def write_rarer() -> None:
    """MATLAB's version 4, whose matrices have two axes, and HDF5's own complex type and its links."""
    h = H[0, 0, 0]
    variables = {"note": "text", "H": h, "re": h.real.astype("u1"), "im": h.imag.astype("i2")}
    scipy.io.savemat(HERE / "v4.mat", variables, format="4")
    parts = np.array([h.real.T, h.imag.T], ">f4").tobytes()
    (HERE / "v4_big_endian.mat").write_bytes(struct.pack(">5I", 1010, 3, 2, 1, 2) + b"H\0" + parts)
    for libver in ["earliest", "latest"]:
        with h5py.File(HERE / f"complex_{libver}.h5", "w", libver=(libver, "latest")) as file:
            space, packing = h5py.h5s.create_simple(H.shape), h5py.h5p.create(h5py.h5p.DATASET_CREATE)
            packing.set_chunk((2, 2, 2, 3, 2))
            packing.set_deflate(4)
            for name, kind, values, properties in [
                (b"H", h5py.h5t.COMPLEX_IEEE_F32LE, H.astype("<c8"), None),
                (b"packed", h5py.h5t.COMPLEX_IEEE_F64BE, H.astype(">c16"), packing),
            ]:
                h5py.h5d.create(file.id, name, kind, space, properties).write(space, space, values, mtype=kind)
    with h5py.File(HERE / "loops.h5", "w") as file:
        file["site/run/H"] = H.astype("c8")
        file["site/run/up"], file["notes/root"] = file["site"], file
        file["notes/text"], file["notes/long"], file["notes/flags"] = "text", np.ones(2, np.longdouble), [True, False]
        file.create_dataset("notes/ragged", (2,), h5py.vlen_dtype("f4"))


def write_paths() -> None:
    """QuaDRiGa's and quadriga-lib's layouts. User 1 has a third path with no gain, so that their counts differ."""
    users = [H[:, :, 0].T, np.pad(H[:, :, 1].T, [(0, 0), (0, 0), (0, 1), (0, 0)])]  # [ue, bs, path, time]
    delays = [np.array([100e-9, 150e-9]), np.array([200e-9, 250e-9, 0])]
    shared = [np.repeat(own[:, None], 3, 1) for own in delays]
    per_pair = [np.broadcast_to(own, user.shape) for own, user in zip(shared, users, strict=True)]
    structs = np.array(list(zip(users, per_pair, strict=True)), [("coeff", object), ("delay", object)])
    scipy.io.savemat(HERE / "quadriga_structs.mat", {"c": structs}, do_compression=True)
    saved = {f"channel_0000{k + 1}_Coeffs": users[k] for k in (1, 0)}
    saved |= {f"channel_0000{k + 1}_Delays": shared[k] for k in (1, 0)}
    scipy.io.savemat(HERE / "quadriga_saved.mat", saved, do_compression=True)
    scipy.io.savemat(HERE / "quadriga_one.mat", {"coeff": users[0], "delay": shared[0]})
    (HERE / "quadriga_lib.h5").unlink(missing_ok=True)
    channels = [
        {"coeff": list(np.moveaxis(user, 3, 0).copy()), "delay": [own[None, None]] * 3}
        | {"rx_position": np.zeros((3, 1)), "tx_position": np.zeros((3, 1))}
        for user, own in zip(users, delays, strict=True)
    ]
    quadriga_lib.channel.hdf5_write_channel(str(HERE / "quadriga_lib.h5"), channels)


def pack_bits(fields: list[tuple[int, int]]) -> bytes:
    """Packs (value, width) pairs, least significant bit first."""
    number = position = 0
    for value, width in fields:
        number |= (value % (1 << width)) << position
        position += width
    return number.to_bytes(-(-position // 8), "little")


def intel_record(time: int, chains: tuple[int, int, int], streams: int) -> bytes:
    """User 0 on subcarrier 0, repeated over the tones. Chain j is wired to antenna chains[j]."""
    fields = []
    for _ in range(30):
        fields.append((0, 3))
        for h in (H[time, 0, 0, antenna, stream % 2] for antenna in chains for stream in range(streams)):
            fields += [(int(h.real), 8), (int(h.imag), 8)]
    matrix = pack_bits(fields)
    wiring = sum(antenna << 2 * chain for chain, antenna in enumerate(chains))
    header = struct.pack("<IHHBBBBBbBBHH", time, time, 0, 3, streams, 40, 0, 30, -127, 35, wiring, len(matrix), 0)
    return struct.pack(">HB", 21 + len(matrix), 0xBB) + header + matrix


def atheros_record(order: str, time: int, tones: int, error: int = 0) -> bytes:
    """User 0 on subcarrier 0, repeated over the tones."""
    entries = [H[time, 0, 0, antenna, stream] for stream in range(2) for antenna in range(3)] * tones
    matrix = pack_bits([(int(part), 10) for h in entries for part in (h.imag, h.real)])
    fields = (29 + len(matrix), time, len(matrix), 2437, error, 0, 0x88, 0, tones, 3, 2, 40, 40, 40, 40, 4)
    return struct.pack(order + "HQHH11BH", *fields) + matrix + bytes(4)


def write_wifi() -> None:
    frame = b"\x00\x05\xc1" + bytes(4)
    records = [intel_record(0, (0, 1, 2), 1), frame, intel_record(0, (0, 1, 2), 2), intel_record(1, (1, 2, 0), 2)]
    (HERE / "intel.dat").write_bytes(b"".join([*records, intel_record(2, (2, 0, 1), 3)]))
    for name, order in [("little", "<"), ("big", ">")]:
        kinds = [(0, 0, 0), (0, 56, 0), (0, 56, 7), (1, 56, 0), (2, 56, 0)]
        (HERE / f"atheros_{name}.dat").write_bytes(b"".join(atheros_record(order, *kind) for kind in kinds))


def write_table() -> None:
    rows = [",".join(map(str, [*index, h.real, h.imag])) for index, h in np.ndenumerate(H)]
    (HERE / "table.csv").write_text("\n".join(["time,subcarrier,user,bs,ue,re,im", *rows, ""]))


if __name__ == "__main__":
    write_numpy()
    write_matlab()
    write_hdf5()
    write_rarer()
    write_paths()
    write_wifi()
    write_table()

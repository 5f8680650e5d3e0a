"""Channel files: real ones against other readers, fresh ones from each tool, hostile ones, and large ones."""

import json
import resource
import struct
import subprocess
import time
import zipfile
import zlib

import h5py
import hdf5storage
import numpy as np
import pytest
import scipy.io
from harness import BLINDLINK, REAL_TRACES, ROOT, real_trace, run, run_json

# Without the real traces there are no cases, and pytest skips the tests that take one.
CASES = json.loads(real_trace("expected.json").read_text()) if REAL_TRACES.is_dir() else []
LOADED = [case for case in CASES if "refused" not in case]
REFUSALS = {"intel_one_stream.dat": ["two antennas", "one stream"], "cdl_c_16x64.mat": ["[16, 64, 51]", "--axes"]}
AXES = "time,subcarrier,user,bs,ue"
# Whole numbers, so that every storage type holds them exactly.
H = np.random.default_rng(1).integers(-99, 100, (7, 5, 3, 4, 2, 2)) @ [1, 1j]


def name_of(case):
    return case["files"][0]


def files_of(case):
    return [real_trace(name) for name in case["files"]]


def convert(folder, *args):
    result = run("trace", "convert", *args, "--normalize", "none", "--out", folder / "out.npy")
    assert result.returncode == 0, result.stderr
    return np.load(folder / "out.npy")


def assert_loads(path, *options, expected=H):
    np.testing.assert_array_equal(convert(path.parent, path, *options), expected, err_msg=str(options))


@pytest.mark.parametrize("case", LOADED, ids=name_of)
def test_a_real_file_converts_to_what_other_readers_give(case, tmp_path):
    trace = convert(tmp_path, *files_of(case), *case["options"])
    assert list(trace.shape) == case["shape"] and trace.dtype == np.complex64
    assert np.mean(np.abs(trace.astype(complex)) ** 2) == pytest.approx(case["mean_power"], rel=2e-5, abs=0)
    for spot in case["spots"]:
        assert trace[tuple(spot["index"])] == pytest.approx(complex(spot["re"], spot["im"]), rel=2e-5, abs=0)


@pytest.mark.parametrize("case", LOADED, ids=name_of)
def test_a_real_file_gives_its_exact_ber(case):
    link = case["link"]
    flags = [f"--{key}={link[key]}" for key in ("antennas", "users", "modulation")] + [f"--snr={link['snr_db']}"]
    forecast = run_json("trace", "info", *files_of(case), *case["options"], *flags)["forecast"]
    assert forecast["points"][0]["ber"] == pytest.approx(link["ber"], rel=2e-3)
    # 10,000 errors make 6% six standard deviations, and a million bits play every matrix many times.
    bits = round(max(1e4 / link["ber"], 2e6))
    traces = [f"--trace={file}" for file in files_of(case)]
    [point] = run_json("ber", *traces, *case["options"], *flags, "--scheme", link["scheme"], "--bits", bits)["points"]
    assert point["ber"] == pytest.approx(link["ber"], rel=0.06)


@pytest.mark.parametrize("case", [case for case in CASES if "refused" in case], ids=name_of)
def test_a_real_file_that_cannot_be_played_is_refused(case, tmp_path):
    [file] = files_of(case)
    for command in (["trace", "convert", file, "--out", tmp_path / "out.npy"], ["ber", "--trace", file]):
        result = run(*command, *case["options"])
        assert result.returncode == 2 and all(words in result.stderr for words in REFUSALS[file.name]), result.stderr
    assert not list(tmp_path.iterdir())


def test_sionnas_paths_give_the_response_and_the_ber_that_it_saved_beside_them(tmp_path):
    file = real_trace("sionna_umi_3users.npz")
    asked = run("ber", "--trace", file)
    assert asked.returncode == 2 and "say which to play" in asked.stderr and "subcarrier" not in asked.stderr
    result = run("trace", "convert", file, "--variable", "a", "--normalize", "none", "--out", tmp_path / "out.npz")
    assert result.returncode == 0 and "downlink" in result.stderr, result.stderr
    paths, saved = np.load(tmp_path / "out.npz"), np.load(file)["h_freq"][0, :, :, 0].transpose(3, 0, 2, 1, 4)
    turns = np.exp(-2j * np.pi * paths["delays_s"][..., None] * np.arange(-24, 24) * 360e3)
    error = (paths["gains"][..., None] * turns).sum(-2) - saved
    assert np.linalg.norm(error) < 1e-4 * np.linalg.norm(saved)
    [point] = run_json("trace", "info", file, "--variable", "a", "--snr", 8)["forecast"]["points"]
    assert point["ber"] == pytest.approx(4.44e-3, rel=0.01)


@pytest.mark.parametrize("version", ["-v7", "-hdf5"])
def test_quadrigas_arrays_from_octave(version, tmp_path):
    """One snapshot and one path each make Octave drop an axis."""
    script = f"""for paths = [1 3], for time = [1 5]
        coeff = complex(reshape(1:8 * paths * time, 2, 4, paths, time), 1);
        delay = 1e-9 * reshape(1:paths * time, paths, time);
        save('{version}', sprintf('shared%d%d', paths, time), 'coeff', 'delay');
        delay = 1e-9 * real(coeff);
        save('{version}', sprintf('own%d%d', paths, time), 'coeff', 'delay');
    end, end"""
    subprocess.run(["octave", "--no-gui", "--norc", "--quiet", "--eval", script], cwd=tmp_path, check=True)
    for paths, snapshots in [(1, 1), (1, 5), (3, 1), (3, 5)]:
        count = np.arange(8 * paths * snapshots).reshape(snapshots, 1, paths, 4, 2).transpose(0, 1, 3, 4, 2)
        for kind, delays_ns in [("shared", count // 8), ("own", count)]:
            file = tmp_path / f"{kind}{paths}{snapshots}"
            result = run("trace", "convert", file, "--normalize", "none", "--out", tmp_path / "out.npz")
            assert result.returncode == 0, result.stderr
            out = np.load(tmp_path / "out.npz")
            np.testing.assert_array_equal(out["gains"], count + 1 + 1j)
            np.testing.assert_allclose(np.broadcast_to(out["delays_s"] * 1e9, count.shape), delays_ns, atol=1e-3)


def test_the_services_take_the_same_options_from_a_scenario(tmp_path):
    scipy.io.savemat(tmp_path / "walk.mat", {"run": {"H": np.load(ROOT / "examples/traces/example.npy").T}, "x": H})
    scenario = "trace = 'walk.mat'\nvariable = 'run.H'\naxes = 'ue,bs,user,subcarrier,time'\nnormalize = 'global'"
    (tmp_path / "cell.toml").write_text(scenario)
    common = ["demo", "--snr", 4, "--bits", "1e6"]
    direct = run_json(*common, "--trace", ROOT / "examples/traces/example.npy", "--normalize", "global")
    assert run_json(*common, "--config", tmp_path / "cell.toml")["users"] == direct["users"]
    assert all(0 < user["ber"] < 0.2 for user in direct["users"])


@pytest.mark.parametrize("version", [(1, 0), (2, 0), (3, 0)])
@pytest.mark.parametrize("dtype", ["<c8", ">c8", "<c16", ">c16"])
@pytest.mark.parametrize("order", "CF")
def test_npy(version, dtype, order, tmp_path):
    with open(tmp_path / "file", "wb") as file:
        np.lib.format.write_array(file, H.astype(dtype, order), version)
    assert_loads(tmp_path / "file")


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
def test_npz(save, tmp_path):
    path = tmp_path / "file.npz"
    save(path, H=H.T, a=H.real.astype("f2"), b=np.asfortranarray(H.imag, ">i8"), note="text", settings={"a": 1})
    assert_loads(path, "--axes", "ue,bs,user,subcarrier,time")
    assert_loads(path, "--variable", "a,b", "--axes", AXES)
    result = run("trace", "info", path, "--variable", "settings")
    assert result.returncode == 2 and "pickled" in result.stderr


def matlab_variables():
    cells, structs = np.empty(len(H), object), np.zeros(len(H), [("label", object), ("csi", object)])
    for index, snapshot in enumerate(H):
        cells[index], structs[index] = {"csi": snapshot, "rssi": 3.0}, ("text", snapshot)
    parts = {"re": H.real.astype("i2"), "im": H.imag.astype("i1")}
    return {"D": H, "S": H.astype("c8"), "run": {"inner": parts}, "cells": cells, "structs": structs, "flag": True}


MATLAB_NAMES = ["D", "S", "run.inner.re,run.inner.im", "cells{:}.csi", "structs(:).csi"]


@pytest.mark.parametrize("version", ["5", "7", "7.3"])
def test_mat_from_python(version, tmp_path):
    path = tmp_path / "file.mat"
    if version == "7.3":
        hdf5storage.savemat(str(path), matlab_variables(), store_python_metadata=False)
    else:
        scipy.io.savemat(path, matlab_variables(), do_compression=version == "7")
    for name in MATLAB_NAMES:
        assert_loads(path, "--variable", name, "--axes", AXES)


def test_files_from_octave(tmp_path):
    scipy.io.savemat(tmp_path / "source.mat", matlab_variables())
    script = """load source.mat; thin = sparse(eye(3)); words = ['ab'; 'cd']; none = [];
        save -v6 v6.mat; save -v7 v7.mat; save -hdf5 octave.h5 D run cells;
        [t, f, k, b, u] = ndgrid(1:7, 1:5, 1:3, 1:4, 1:2);
        file = fopen('table.csv', 'w'); fputs(file, "time,subcarrier,user,bs,ue,h\\n"); fclose(file);
        dlmwrite('table.csv', [t(:) f(:) k(:) b(:) u(:) D(:)], '-append');"""
    subprocess.run(["octave", "--no-gui", "--norc", "--quiet", "--eval", script], cwd=tmp_path, check=True)
    for file in ["v6.mat", "v7.mat"]:
        for name in MATLAB_NAMES:
            assert_loads(tmp_path / file, "--variable", name, "--axes", AXES)
    for name in ["D", "run.inner.re,run.inner.im", "cells{:}.csi"]:
        assert_loads(tmp_path / "octave.h5", "--variable", name, "--axes", AXES)
    assert_loads(tmp_path / "table.csv")


HDF5_LAYOUTS = [
    {},
    {"chunks": H.shape, "compression": "gzip"},
    {"chunks": (2, 3, 2, 3, 1), "compression": "gzip", "shuffle": True, "fletcher32": True},
    {"chunks": (1, 1, 1, 1, 1)},
    {"chunks": (1, 1, 1, 2, 2), "maxshape": (None, 5, 3, 4, 2), "compression": "lzf"},
    {"chunks": (2, 2, 3, 4, 2), "maxshape": (7, None, 3, 4, 2)},
    {"chunks": (2, 1, 1, 2, 2), "maxshape": (9, 6, 4, 5, 2), "compression": "gzip", "track_order": True},
    {"chunks": (1, 1, 1, 2, 2), "maxshape": (9, 6, 4, None, 2), "compression": "gzip", "track_times": True},
]


@pytest.mark.parametrize("file_options", [{}, {"libver": "latest"}, {"userblock_size": 1024, "track_order": True}])
def test_hdf5(file_options, tmp_path):
    path = tmp_path / "file.h5"
    with h5py.File(path, "w", **file_options) as file:
        for index, layout in enumerate(HDF5_LAYOUTS):
            file.create_dataset(f"site/run {index}/H", data=H, **layout).attrs["note"] = "text"
        # More than a group holds without an index.
        for index in range(40):
            file[f"site/note{index}"] = "text"
        file["pair"] = np.rec.fromarrays([H.imag, H.real], [("imag", ">f4"), ("real", "<i2")])
        file["type"] = np.dtype("c8")
        file.create_dataset("named", data=H, dtype=file["type"])
        file["re"], file["im"] = H.real.astype(">f8"), H.imag.astype("f2")
        file.create_dataset("growing", data=H, maxshape=(None,) * 5)
        file["soft"], file["elsewhere"] = h5py.SoftLink("/pair"), h5py.ExternalLink("missing.h5", "/H")
    for name in [f"site/run {index}/H" for index in range(len(HDF5_LAYOUTS))] + ["/pair", "named", "re,im"]:
        assert_loads(path, "--variable", name, "--axes", AXES)
    if "libver" in file_options:
        result = run("trace", "info", path, "--variable", "growing")
        assert result.returncode == 2 and "several unlimited axes" in result.stderr
    else:
        assert_loads(path, "--variable", "growing")


def test_tables_from_numpy(tmp_path):
    index = np.indices(H.shape).reshape(5, -1).T
    order = np.random.default_rng(2).permutation(H.size)
    tables = {"re im": np.c_[index, H.real.ravel(), H.imag.ravel()], "h": np.c_[index + 1, H.ravel()]}
    for values, rows in tables.items():
        for separator in ",\t ":
            header = separator.join(AXES.split(",") + values.split())
            np.savetxt(tmp_path / "table", rows[order], delimiter=separator, header=header)
            assert_loads(tmp_path / "table")


def npy_header(shape):
    text = str({"descr": "<c8", "fortran_order": False, "shape": shape}).encode() + b"\n"
    return b"\x93NUMPY\x01\x00" + struct.pack("<H", len(text)) + text


def deflated_zeros(prefix, mebibytes):
    """A raw deflate stream. After a full flush a block stands alone, so one block can be repeated."""
    packer = zlib.compressobj(9, wbits=-15)
    head = packer.compress(prefix) + packer.flush(zlib.Z_FULL_FLUSH)
    block = packer.compress(bytes(1 << 20)) + packer.flush(zlib.Z_FULL_FLUSH)
    return head + block * mebibytes + packer.flush()


def zlib_zeros(prefix, mebibytes):
    low, high = zlib.adler32(prefix) & 0xFFFF, zlib.adler32(prefix) >> 16
    checksum = struct.pack(">HH", (high + low * (mebibytes << 20)) % 65521, low)
    return b"\x78\xda" + deflated_zeros(prefix, mebibytes) + checksum


def npy_terabyte(path):
    path.write_bytes(npy_header((1 << 33, 1, 2, 4, 2)) + bytes(64))


def npz_bomb(path):
    header = npy_header((9 << 23, 1, 2, 4, 2))
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("H.npy", deflated_zeros(header, 9 << 10))
        # Written as stored, and declared in the directory as what it is.
        archive.filelist[0].compress_type, archive.filelist[0].file_size = zipfile.ZIP_DEFLATED, len(header) + (9 << 30)


def mat_bomb(path):
    """Complex doubles that are stored as bytes: 3 GiB of them, which are 24 GiB in MATLAB."""
    count = 3 << 29
    head = struct.pack("<4I2I6I2I", 6, 8, 0x806, 0, 5, 20, count // 16, 1, 2, 4, 2, 0, 0x10001, ord("H"))
    head = struct.pack("<2I", 14, len(head) + 16 + 2 * count) + head + struct.pack("<2I", 1, count)
    packed = zlib_zeros(head, 3 << 10)
    path.write_bytes(b"MATLAB 5.0".ljust(124) + b"\x00\x01IM" + struct.pack("<2I", 15, len(packed)) + packed)


def hdf5_terabyte(path):
    with h5py.File(path, "w") as file:
        file.create_dataset("H", (1 << 33, 1, 2, 4, 2), "c8", chunks=(64, 1, 2, 4, 2), compression="gzip")


def hdf5_bomb(path):
    chunk = zlib_zeros(b"", 64)
    with h5py.File(path, "w") as file:
        dataset = file.create_dataset(
            "H", (9 << 23, 1, 2, 4, 2), "c8", chunks=(1 << 19, 1, 2, 4, 2), compression="gzip"
        )
        for start in range(0, len(dataset), 1 << 19):
            dataset.id.write_direct_chunk((start, 0, 0, 0, 0), chunk)


def a_million_paths(path):
    with h5py.File(path, "w") as file:
        file.create_dataset("a", (2, 2, 1, 4, 10**6, 20), "c8", chunks=True)
        file.create_dataset("tau", (2, 1, 10**6), "f4", chunks=True)


def delays_of_other_paths(path):
    with h5py.File(path, "w") as file:
        file.create_dataset("a", (2, 2, 1, 4, 500, 50_000), "c8", chunks=True)
        file["tau"] = np.zeros((2, 1, 499))


def hdf5_lying_chunk(path):
    with h5py.File(path, "w") as file:
        dataset = file.create_dataset("H", H.shape, "c8", chunks=H.shape, compression="gzip")
        dataset.id.write_direct_chunk((0,) * 5, zlib_zeros(b"", 9 << 10))


@pytest.mark.parametrize(
    ("write", "words"),
    [
        (npy_terabyte, "a header claims 1.00 TiB"),
        (hdf5_terabyte, "--max-trace-gib"),
        (npz_bomb, "--max-trace-gib"),
        (mat_bomb, "--max-trace-gib"),
        (hdf5_bomb, "--max-trace-gib"),
        (hdf5_lying_chunk, "damaged"),
        (a_million_paths, "1000000 paths, past the limit"),
        (delays_of_other_paths, "do not fit the gains"),
    ],
)
def test_a_file_that_asks_too_much_is_refused_in_500_mb_and_2_cpu_seconds(write, words, tmp_path):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (500_000_000, 500_000_000))
        resource.setrlimit(resource.RLIMIT_CPU, (2, 2))

    write(tmp_path / "file")
    result = run("trace", "info", tmp_path / "file", preexec_fn=cap)
    assert result.returncode == 2 and words in result.stderr, result.stderr


def tree_bytes(pid):
    """The resident memory of a process and its descendants."""
    try:
        with open(f"/proc/{pid}/statm") as statm, open(f"/proc/{pid}/task/{pid}/children") as children:
            own = int(statm.read().split()[1]) * resource.getpagesize()
            return own + sum(map(tree_bytes, children.read().split()))
    except OSError:
        return 0


@pytest.mark.thorough
@pytest.mark.parametrize("command", [["demo"], ["ber", "--snr", "0,5"]], ids=["demo", "ber"])
def test_a_gigabyte_plays_in_little_more_than_its_size(command, tmp_path):
    path = tmp_path / "large.npy"
    block = np.random.default_rng(3).standard_normal(250_000, np.float32).tobytes()
    with open(path, "wb") as file:
        file.writelines([npy_header((62_500, 125, 2, 4, 2))] + [block] * 1000)
    with subprocess.Popen([BLINDLINK, *command, "--trace", path, "--bits", "1e6"]) as process:
        peak = 0
        while process.poll() is None:
            peak = max(peak, tree_bytes(process.pid))
            time.sleep(0.005)
    path.unlink()
    assert process.returncode == 0 and 0.5e9 < peak < 1.5e9

"""Decompression bombs, and the limits that the system sets on the process."""

import bz2
import gzip
import lzma
import struct
import tracemalloc
import types
import zipfile
import zlib

import numpy as np
import openpyxl
import psutil
import pytest
import scipy.io

from tightgap import limits
from tightgap.files import compression, dataset, load

MEGABYTE = 2**20
CODECS = {"gz": gzip, "bz2": bz2, "xz": lzma}


@pytest.fixture
def chunks_read(monkeypatch):
    """A list that grows by one for each megabyte of text that is decompressed and measured."""
    chunks, measure = [], compression._memory_per_byte
    monkeypatch.setattr(compression, "_PROBE", 4 * MEGABYTE)
    monkeypatch.setattr(compression, "_memory_per_byte", lambda t: chunks.append(0) or measure(t))
    return chunks


def peak_memory_of_refusal(path, message, **options):
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=message):
            load(path, **options)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("suffix", CODECS)
@pytest.mark.parametrize("row", [b"1,2\n", b"1 2 3 4\n", b"\n", b"1 1:2.5\n"])
def test_huge_text_is_refused_from_its_start(tmp_path, chunks_read, suffix, row):
    # Streams may be concatenated. These hold 2 GB, whose cells would pass the limit.
    stream = CODECS[suffix].compress(row * (MEGABYTE // len(row)))
    (tmp_path / "t").write_bytes(2000 * stream)
    with pytest.raises(ValueError, match=r"to judge by its start.*over the limit"):
        load(tmp_path / "t", max_bytes=4e9)
    assert len(chunks_read) == 4


@pytest.mark.parametrize("suffix", CODECS)
@pytest.mark.parametrize("byte", [b"\0", b"7", b" "])
def test_text_without_delimiters_is_refused_below_the_limit(tmp_path, suffix, byte):
    (tmp_path / "t").write_bytes(2000 * CODECS[suffix].compress(byte * MEGABYTE))
    assert peak_memory_of_refusal(tmp_path / "t", "no delimiter", max_bytes=1e10) < 20 * MEGABYTE


def test_a_huge_zipped_table_is_refused_from_its_start(tmp_path, chunks_read):
    with zipfile.ZipFile(tmp_path / "t.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("t.csv", b"1,2\n" * 5 * MEGABYTE)
    with pytest.raises(ValueError, match="to judge by its start"):
        load(tmp_path / "t.zip", max_bytes=1e8)
    assert len(chunks_read) == 4


@pytest.mark.parametrize("suffix", CODECS)
def test_a_table_just_within_the_limit_is_read(tmp_path, chunks_read, suffix):
    n_rows = 300_000
    (tmp_path / "t").write_bytes(CODECS[suffix].compress(b"a,y\n" + b"0.1234567,0.25\n" * n_rows))
    assert load(tmp_path / "t", max_bytes=64 * 2 * n_rows)[1].tolist() == [0.25] * n_rows
    assert len(chunks_read) > 4


@pytest.mark.parametrize(
    ("member", "method", "megabytes"),
    [
        ("t.csv", zipfile.ZIP_BZIP2, 250),  # One block of bzip2 holds 45 MB of zeros.
        ("X.npy", zipfile.ZIP_LZMA, 40),
        ("xl/workbook.xml", zipfile.ZIP_DEFLATED, 40),
    ],
)
def test_a_zip_member_that_understates_its_size(tmp_path, member, method, megabytes):
    path, content = tmp_path / "t.zip", bytes(megabytes * MEGABYTE)
    with zipfile.ZipFile(path, "w", method) as archive:
        archive.writestr(member, content)
        archive.getinfo(member).file_size = 100
    assert peak_memory_of_refusal(path, "damaged") < len(content)


@pytest.mark.parametrize("method", [zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
def test_honest_zip_members_of_other_methods_are_read(tmp_path, method):
    with zipfile.ZipFile(tmp_path / "t.zip", "w", method) as archive:
        archive.writestr("t.csv", "a,y\n" + "".join(f"{i}.5,{i}\n" for i in range(1000)))
    assert load(tmp_path / "t.zip")[1].tolist() == list(range(1000))


def test_a_workbook_that_expands_too_much_is_not_parsed(tmp_path, monkeypatch):
    monkeypatch.delattr(openpyxl, "load_workbook")
    with zipfile.ZipFile(tmp_path / "t.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", b"<c><v>1</v></c>" * 2 * MEGABYTE)
    with pytest.raises(ValueError, match="over 200 times its size"):
        load(tmp_path / "t.xlsx")


def test_a_matlab_variable_that_is_larger_than_its_shape(tmp_path):
    path = tmp_path / "t.mat"
    scipy.io.savemat(path, {"X": np.ones((5, 3))})
    whole = path.read_bytes()
    variable = whole[128:].replace(struct.pack("=II", 9, 120), struct.pack("=II", 9, 10**9))
    packed = zlib.compress(variable)
    path.write_bytes(whole[:128] + struct.pack("=II", 15, len(packed)) + packed)
    message = r"declares 1000000000 bytes for the shape \(5, 3\)"
    assert peak_memory_of_refusal(path, message, target=0, max_bytes=1e10) < 20 * MEGABYTE


@pytest.mark.parametrize(("name", "room"), [("RLIMIT_AS", 6000), ("RLIMIT_DATA", 8000)])
def test_the_default_limit_is_half_of_the_room_under_ulimit(tmp_path, monkeypatch, name, room):
    resource = pytest.importorskip("resource")
    np.savez(tmp_path / "t.npz", X=np.zeros((100, 6)), y=np.zeros(100))
    soft = {getattr(resource, name): 10_000}
    usage = types.SimpleNamespace(vms=4000, data=2000)
    monkeypatch.delenv(limits.VARIABLE, raising=False)
    monkeypatch.setattr(psutil.Process, "memory_info", lambda _: usage)
    monkeypatch.setattr(resource, "getrlimit", lambda k: (soft.get(k, resource.RLIM_INFINITY),) * 2)
    assert limits.memory_limit() == room / 2
    with pytest.raises(ValueError, match=r"t\.npz: X .*over the limit.*ulimit"):
        load(tmp_path / "t.npz")


def test_running_out_of_memory_names_the_file(tmp_path, monkeypatch):
    monkeypatch.setattr(dataset, "read_data", lambda *_: bytearray(2**62))
    (tmp_path / "t.csv").write_text("a,y\n1,2\n")
    with pytest.raises(ValueError, match=r"t\.csv: reading it needs more memory"):
        load(tmp_path / "t.csv")

import struct
import zipfile
import zlib

import pandas as pd
import pytest

from gbdlib import InputError, read_sdi
from gbdlib.files import limits

TABLE = b"location,year,sdi\nChad,1990,0.25\nMali,1990,0.5\n"


def zipped(path, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(path, "w", method) as archive:
        archive.writestr("a.csv", TABLE)
    return path


def workbook(path):
    pd.DataFrame({"location": ["Chad"], "year": 1990, "sdi": 0.25}).to_excel(path, index=False)
    return path


def restate(path, size, checksum=None):
    """Change what the archive's index says of its last member."""
    content = bytearray(path.read_bytes())
    entry = content.rindex(b"PK\x01\x02")
    struct.pack_into("<I", content, entry + 24, size)
    if checksum is not None:
        struct.pack_into("<I", content, entry + 16, checksum)
    path.write_bytes(content)
    return path


@pytest.mark.parametrize(("make", "name"), [(zipped, "a.zip"), (workbook, "a.xlsx")])
def test_archives(tmp_path, monkeypatch, make, name):
    path = make(tmp_path / name)
    assert read_sdi(path)["sdi"][0] == 0.25
    with pytest.raises(InputError, match="bytes when unpacked, over the limit"):
        read_sdi(restate(path, limits.UNPACKED_BYTES + 1))
    for size in (10, 1_000_000):
        with pytest.raises(InputError, match="not of the stated size"):
            read_sdi(restate(path, size))
    monkeypatch.setattr(limits, "MEMBERS", 0)
    with pytest.raises(InputError, match="files inside, over the limit"):
        read_sdi(make(path))


def test_a_short_size_with_a_checksum_to_match_loses_no_rows(tmp_path):
    size = TABLE.index(b"Mali")
    with pytest.raises(InputError, match="not of the stated size"):
        read_sdi(restate(zipped(tmp_path / "a.zip"), size, zlib.crc32(TABLE[:size])))


def test_a_method_that_cannot_be_unpacked_by_steps(tmp_path):
    with pytest.raises(InputError, match="Unpack it first"):
        read_sdi(zipped(tmp_path / "a.zip", zipfile.ZIP_BZIP2))


def test_size_columns_and_lines(tmp_path, monkeypatch):
    path = tmp_path / "a.csv"
    path.write_bytes(b"x," * limits.COLUMNS + TABLE)
    with pytest.raises(InputError, match="row 1: 20,003 columns, over the limit"):
        read_sdi(path)
    path.write_bytes(TABLE + b"x" * 3 * limits.LINE_BYTES)
    with pytest.raises(InputError, match="line 4: the line is over the limit"):
        read_sdi(path)
    monkeypatch.setattr(limits, "FILE_BYTES", 1000)
    with pytest.raises(InputError, match="bytes, over the limit of 1,000"):
        read_sdi(path)

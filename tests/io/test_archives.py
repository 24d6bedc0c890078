import bz2
import gzip
import io
import lzma
import zipfile

import pandas as pd
import pytest

import burstkit as bk
from burstkit.io import _encodings, _source

TABLE = b"date,views\n2024-03-01,5\n2024-03-02,70\n2024-03-03,9\n"


def zipped(data, *others, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(file := io.BytesIO(), "w", method) as archive:
        for path in others:
            archive.writestr(path, b"")
        archive.writestr("data/a.csv", data)
    return file.getvalue()


def read(data):
    return bk.read_series(io.BytesIO(data)).tolist()


every_packing = pytest.mark.parametrize(
    "pack", [gzip.compress, bz2.compress, lzma.compress, zipped], ids=["gz", "bz2", "xz", "zip"]
)


@every_packing
def test_a_packed_table(pack):
    assert read(pack(TABLE)) == read(zipped(pack(TABLE))) == [5, 70, 9]
    long = TABLE * 50_000
    assert _source.load(io.BytesIO(pack(long))).data == long
    with pytest.raises(bk.InputError, match="packed over 3 times"):
        read(pack(pack(pack(pack(TABLE)))))


@every_packing
@pytest.mark.parametrize(("save", "module"), [("to_excel", "openpyxl"), ("to_parquet", "pyarrow")])
def test_a_packed_workbook_or_parquet_file(pack, save, module):
    pytest.importorskip(module)
    getattr(pd.read_csv(io.BytesIO(TABLE)), save)(file := io.BytesIO(), index=False)
    assert read(pack(file.getvalue())) == [5, 70, 9]


@every_packing
def test_damage_is_refused(pack):
    data = pack(TABLE)
    for damaged in data[:-9], data[:42] + bytes(8) + data[50:]:
        with pytest.raises(bk.InputError, match="damaged"):
            read(damaged)


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_joined_streams_are_all_read_or_refused(pack):
    first, second = pack(TABLE), pack(b"2024-03-04,4\n")
    assert read(first + second) == [5, 70, 9, 4]
    with pytest.raises(bk.InputError, match="damaged"):
        read(first + b"x" + second[1:])


@every_packing
def test_expansion_is_limited(pack, monkeypatch):
    monkeypatch.setattr(_source, "_ALWAYS_UNPACKED", 1000)
    with pytest.raises(bk.InputError, match="100 times its size"):
        read(pack(b"1\n" * 200_000))


def test_a_zip_must_hold_one_table():
    clutter = "data/", "__MACOSX/data/._a.csv", "data/.DS_Store", "README.md"
    assert read(zipped(TABLE, *clutter)) == [5, 70, 9]
    with pytest.raises(bk.InputError, match=r"2 files \('b.csv', 'data/a.csv'\)"):
        read(zipped(TABLE, "b.csv"))
    with pytest.raises(bk.InputError, match="no table"):
        read(b"PK\x05\x06" + bytes(18))
    with pytest.raises(bk.InputError, match="other than xlsx"):
        read(zipped(TABLE, "mimetype"))
    with pytest.raises(bk.InputError, match="unusual way; unpack"):
        read(zipped(TABLE, method=zipfile.ZIP_BZIP2))


def test_an_encrypted_zip_is_refused():
    data = bytearray(zipped(TABLE))
    data[data.index(b"PK\x01\x02") + 8] |= 1
    with pytest.raises(bk.InputError, match="encrypted"):
        read(data)


@pytest.mark.parametrize("encoding", [None, "UTF-8"])
@pytest.mark.parametrize("row", ["ash,1\n", "Zo\xeb,\u6771\u4eac\n"])
def test_plain_text_is_not_copied(row, encoding):
    data = row.encode() * 400_000
    assert _encodings.plain_utf8("a", data, encoding) is data


@pytest.mark.parametrize("piece", [1, 5, 1000])
def test_text_is_tidied_alike_in_pieces_of_any_size(piece, monkeypatch):
    monkeypatch.setattr(_encodings, "_PIECE", piece)
    data = "a,b\nc,d\ne\u0301,\u200ef\r\ng\r\r\nh\ri\n\x1a".encode()
    assert _source.load(io.BytesIO(data)).data.decode() == "a,b\nc,d\n\xe9,f\ng\nh\ni\n"

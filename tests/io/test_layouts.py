"""The same table, saved in many ways, gives the same result."""

import gzip
import io

import numpy as np
import pandas as pd
import pytest

import burstkit as bk

HEAD = "date,views,likes\n"
BODY = "2024-03-01,1200.5,3\n2024-03-02,7,4\n2024-03-04,9,5\n"
CLEAN = HEAD + BODY
VALUES = [[1200.5, 3], [7, 4], [np.nan, np.nan], [9, 5]]
SEMICOLONS = CLEAN.replace(",", ";")


def read(content, **options):
    data = content if isinstance(content, bytes) else content.encode()
    return bk.read_frame(io.BytesIO(data), **options)


SAME = {
    "clean": CLEAN,
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    **{repr(end): CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", "\n\n", ",\n")},
    **{repr(mark): CLEAN.replace(",", mark) for mark in (";", "\t", "|", " ", "   ", ", ", " , ")},
    "decimal comma": SEMICOLONS.replace(".", ","),
    "thousands point": SEMICOLONS.replace("1200.5", "1.200,5"),
    "thousands space": SEMICOLONS.replace("1200.5", "1\u202f200,5"),
    "thousands comma": CLEAN.replace("1200.5", '"1,200.5"'),
    "quoted": "\n".join('"' + row.replace(",", '","') + '"' for row in CLEAN.split()),
    "sep line": "sep=;\n" + SEMICOLONS,
    "title": "Views, by day\n\n" + CLEAN,
    "padded title": '"Views\nby day",,\n,,\n' + CLEAN,
    "metadata": "Exported,2024-05-01\nRows,3\n" + CLEAN,
    "comments": '# 5" disks\n' + CLEAN.replace("2024-03-02", "# checked\n2024-03-02"),
    "commented header": "# " + CLEAN,
    "note under header": HEAD + "All are estimates,,\n" + BODY,
    "units": HEAD + ",(n),(n)\n" + BODY,
    "groups": ",Site,\n" + CLEAN,
    "total": CLEAN + "Total,1216.5,12\n",
    "footer": CLEAN + "Source: the site, its logs\n,,\n",
    "sections": CLEAN + "\nTop cities\nCity,views\nRegina,100\n",
    "newest first": HEAD + "\n".join(BODY.split()[::-1]),
    "repeated row": CLEAN + "2024-03-02,7,4\n",
    "row numbers": "," + HEAD + "".join(f"{i},{row}\n" for i, row in enumerate(BODY.split())),
    "labels": "page," + HEAD + "".join(f"home,{row}\n" for row in BODY.split()),
}


@pytest.mark.parametrize("name", SAME)
def test_same_as_clean(name):
    frame = read(SAME[name])
    assert list(frame) == ["views", "likes"]
    assert list(frame.index) == list(pd.date_range("2024-03-01", periods=4))
    assert frame.index.freqstr == "D"
    np.testing.assert_array_equal(frame, VALUES)


def test_no_header_loses_no_row():
    frame = read(BODY)
    assert list(frame) == ["column 2", "column 3"]
    np.testing.assert_array_equal(frame, VALUES)


def test_a_name_may_be_a_number():
    assert read("Category: All\n\nWeek,911\n2024-03-03,5\n")["911"].tolist() == [5]


@pytest.mark.parametrize("name", ["fréquentation", "Zürich", "école"])
def test_common_western_accents_are_read_without_a_warning(name):
    assert name in read(CLEAN.replace("views", name).encode("cp1252"))


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("año", "cp1252"), ("カップケーキ", "cp932"), ("количество просмотров", "cp1251")],
)
def test_code_pages(name, encoding):
    with pytest.warns(UserWarning, match=f"taken to be {encoding}, which gives '{name}'"):
        assert name in read(CLEAN.replace("views", name).encode(encoding))


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Plzeň", "cp1250"), ("Москва", "cp1251"), ("я", "cp1251"), ("天気", "cp932")],
)
def test_a_word_too_short_to_tell_its_code_page_is_not_garbled_silently(name, encoding):
    data = CLEAN.replace("views", name).encode(encoding)
    with pytest.warns(UserWarning, match="pass encoding="):
        read(data)
    assert name in read(data, encoding=encoding)


def test_named_encoding():
    assert "łódź" in read(CLEAN.replace("views", "łódź").encode("cp1250"), encoding="cp1250")


def test_sources(tmp_path, monkeypatch):
    path = tmp_path / "views.csv"
    path.write_text(CLEAN)
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(CLEAN.encode("utf-16"))))
    for source in (path, str(path), "-", io.StringIO(CLEAN)):
        np.testing.assert_array_equal(bk.read_frame(source), VALUES)
    for source in (tmp_path, tmp_path / "absent.csv", 3, None):
        with pytest.raises(bk.InputError):
            bk.read_frame(source)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("5\n3\n8\n", [5, 3, 8]),
        ("n\n5\n\n8\n", [5, np.nan, 8]),
        ('n\n""\n5\n8\n""\n', [np.nan, 5, 8, np.nan]),
        ("NaN\n5\nNA\n", [np.nan, 5, np.nan]),
        ("n\n5,5\n3,25\n", [5.5, 3.25]),
        ("tick,n\n3,5\n4,3\n6,8\n", [5, 3, np.nan, 8]),
        ("0 5\n1 3\n2 8\n", [5, 3, 8]),
        ("t,n\n0,<1\n1,< 1\n2,<\xa01\n3,\uff1c1\n", [0.5] * 4),
        ("t,n\n0,-\n1,n/a\n2,\u22124\n3,1e2\n4,\uff17\n", [np.nan, np.nan, -4, 100, 7]),
        ('t,n\n0,"1,234"\n1,980\n2,"1,23,456"\n', [1234, 980, 123456]),
        ("t,n\n0,1 未満\n1,\u200f3\n", [0.5, 3]),
        ("n\n1 234\n2 345\n", [1234, 2345]),
        ("n\n1\n\nNaN\n", [1, np.nan, np.nan]),
        ("Results\n1 100\n2 300\n3 200\n", [100, 300, 200]),
        ("Results\n1,5\n2,7\n3,1\n", [5, 7, 1]),
        ("t;n\n0;1.230\n1;980\n", [1230, 980]),
        ("t;n\n0;1.234\n1;2.000.000\n", [1234, 2e6]),
        ("t;n\n0;1,234\n1;0,125\n", [1.234, 0.125]),
    ],
)
def test_numbers(text, values):
    np.testing.assert_array_equal(bk.read_series(io.StringIO(text)), values)


def test_decimal_settles_an_ambiguous_mark():
    text = "t;n\n0;1.234\n1;980\n"
    with pytest.raises(bk.InputError, match=r"line 2.*decimal="):
        read(text)
    assert read(text, decimal=",")["n"].tolist() == [1234, 980]
    assert read(text, decimal=".")["n"].tolist() == [1.234, 980]


def test_neighbours_settle_an_ambiguous_mark():
    assert read('t,a,b\n0,"1,234","0,5"\n')["a"].tolist() == [1.234]


def test_a_rare_note_is_not_a_series():
    rows = "".join(f"{t},{t % 7},{'launch' if t == 501 else ''}\n" for t in range(1000))
    assert list(read("t,n,note\n" + rows)) == ["n"]


def test_choosing_a_column():
    text = 'Day,"""Yoga"": (France)",  Tai  Chi \n2024-03-01,1,2\n'
    assert bk.read_series(io.StringIO(text), "yoga").tolist() == [1]
    assert bk.read_series(io.StringIO(text), " TAI chi").name == "Tai Chi"
    for column in (None, "judo", "yoga: (Italy)", 1):
        with pytest.raises(bk.InputError, match=r"Yoga.*'Tai Chi'"):
            bk.read_series(io.StringIO(text), column)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (HEAD, "no rows"),
        ("date,n\n2024-03-01,\n2024-03-02,NA\n", "no values"),
        ("date,who\n2024-03-01,me\n", "no column of counts"),
        (b"PK\x03\x04", "workbook"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "damaged gzip"),
        ('{"date": 1}', "JSON"),
        ('"A\ntitle"\n\n' + CLEAN.replace(",7,", ",about 7,"), "line 6:.*'about 7'"),
        (CLEAN.replace(",7,", ",#DIV/0!,"), "line 3:.*DIV"),
        (CLEAN.replace(",7,", ",inf,"), "line 3: infinite"),
        (CLEAN.replace(",7,", ",1,007,"), "line 3:.*3 cells"),
        (CLEAN.replace(",7,", ","), "line 3:.*3 cells"),
        (CLEAN.replace(",7,", ',"7,'), "line 3:.*quote"),
        (CLEAN.replace("2024-03-01", "soon"), "line 2: unreadable times"),
        (CLEAN.replace("2024-03-04", "today"), "line 4: unreadable times"),
        (CLEAN.replace("03-02", "02-30"), "line 3: unreadable times"),
        (CLEAN.replace("2024-03-02", ""), "line 3: values without a time"),
        (CLEAN + "2024-03-02,8,4\n", "lines 3, 5: different values"),
        (CLEAN + "\nLater\ndate,a,b\n2024-03-05,1,2\n", "line 6"),
        ("day,who,n\n2024-03-01,me,1\n2024-03-01,you,2\n", "long-form.*'who'"),
        ("date,n\n45284,1\n45285,5\n", "spreadsheet's dates"),
        ("day,who,n\nsoon,me,1\n2024-03-01,me,2\n", "line 2: unreadable times"),
        ("Jnu 1 2024,1\nJan 2 2024,2\n", "line 1: unreadable times"),
        ("week,n\n51,1\n52,2\n1,3\n", "line 4: times that start again"),
        (CLEAN.replace("03-02", "03-0x"), "line 3: unreadable times"),
        ("when,n\nspring,1\nsummer,5\n", "unreadable times"),
    ],
)
def test_refusals(content, message):
    with pytest.raises(bk.InputError, match=message):
        read(content)


@pytest.mark.parametrize("option", ["time", "dayfirst", "unit", "tz", "decimal", "encoding"])
def test_bad_options(option):
    with pytest.raises(bk.InputError, match="nonsense"):
        read(CLEAN, **{option: "nonsense"})

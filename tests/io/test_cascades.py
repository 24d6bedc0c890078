import io

import pandas as pd
import pytest

import burstkit as bk


def read(text, **options):
    cascades = bk.read_cascades(io.StringIO(text), **options)
    return [list(zip(c.nodes.tolist(), c.times.tolist(), strict=True)) for c in cascades]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("node,time,cascade\na,1.5,z\n7,4,b\n7,0,z\n", {}),
        ("# note\na 1.5 9\n7 4 1\n7 0 9\n", {}),
        ("cascade_id\ttimestamp\tuser_id\tlikes\n#z\t1.5\ta\t3\n#b\t4\t7\t3\n#z\t0\t7\t3\n", {}),
        ("x;y;z\n1,5;k;a\n4;j;7\n0;k;7\n", {"time": "x", "cascade": "y"}),
        ("k,a,1.5\nj,7,4\nk,7,0\n", {"time": "3", "node": "2"}),
    ],
)
def test_columns(text, options):
    assert read(text, **options) == [[(7, 0), ("a", 1.5)], [(7, 4)]]


def test_dates_and_end():
    start, end = pd.Timestamp("2024-03-01 10:00Z"), pd.Timestamp("2024-04-01 00:00Z")
    assert read("user,posted,likes\na,2024-03-01T10:00Z,5\n") == [[("a", start)]]
    assert read("a 2024-03-01 10:00\n", tz="UTC") == [[("a", start)]]
    text = f"a,{start.timestamp():.0f}\n"
    (cascade,) = bk.read_cascades(io.StringIO(text), unit="s", tz="UTC", end=end)
    assert (cascade.times[0], cascade.end) == (start, end)


def test_a_cascade_a_line_starts_at_zero():
    assert read("4 5 2.5 \n6\n1 2 3.0 4 9.0 \n") == [
        [(4, 0), (5, 2.5)],
        [(6, 0)],
        [(1, 0), (2, 3), (4, 9)],
    ]
    with pytest.warns(UserWarning, match="Unix"):
        read("1 2 1700000000 3 1700000500\n")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("node,time\n", "no rows"),
        ("node,time\na,1\nb,\n", "line 3.*without a time"),
        ("node,time\na,1\n,2\n", "line 3.*empty label"),
        ("node,time,kind\na,1,x\nb,2,x\nb,3,y\n", "cascade=.*twice"),
        ("x,y,time\na,b,1\n", "node="),
        ("1 2 3 4 5\n1 2 3 4\n", "line 2"),
        ("1 2 3 4 -5\n", "line 1"),
        ("1 2 3 2 5\n", "line 1.*twice"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(bk.InputError, match=message):
        read(text)


def test_history():
    history = bk.read_history(io.StringIO("opinion,node,time\nyes,1,0\nno,2,0\nyes,2,1.5\n"))
    assert list(history.nodes) == [1, 2, 2]
    assert list(history.times) == [0, 0, 1.5]
    assert list(history.opinions) == ["yes", "no", "yes"]
    with pytest.raises(bk.InputError, match="no opinions"):
        bk.read_history(io.StringIO("node,time\n1,0\n"))


@pytest.mark.parametrize(("name", "count"), [("train", 411), ("val", 59), ("test", 119)])
def test_christianity(data_dir, name, count):
    text = (data_dir / "graphs" / "stackexchange-christianity" / f"{name}.txt").read_text()
    expected = [
        [(int(source), 0), *zip(map(int, rest[::2]), map(float, rest[1::2]), strict=True)]
        for source, *rest in map(str.split, text.splitlines())
    ]
    assert len(expected) == count
    assert read(text) == expected

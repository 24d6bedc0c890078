"""Reports, logs and exports as the tools that people use write them."""

import ast
import io
import re

import numpy as np
import pandas as pd
import pytest

import burstkit as bk
from burstkit.cli import main

DAYS = pd.date_range("2024-05-06", periods=4)
VALUES = [12, 340, 25, 18]
ROWS = [f"{day:%Y-%m-%d},{value}" for day, value in zip(DAYS, VALUES, strict=True)]
BODY = "\n".join(ROWS) + "\n"
PLAIN = "day,visits\n" + BODY
ACROSS = ",".join(DAYS.strftime("%Y-%m-%d"))
REPORT = (
    "# Users\n# Start date: 20240506\nNth day,Users\n0001,340\n0000,12\n0002,25\n0003,18\n\n"
    "# Sales\nNth day,Sales\n0000,3\n0001,1\n0002,4\n0003,1\n\nChannel,Users\nDirect,200\nAds,195\n"
)


def series(text, *column, **options):
    return bk.read_series(io.StringIO(text), *column, **options)


def events(text, *column, **options):
    return [str(time) for time in bk.read_events(io.StringIO(text), *column, **options)]


@pytest.mark.parametrize(
    "text",
    [
        PLAIN + ",395\n",
        PLAIN + ",395,Grand total\n",
        PLAIN + "\n,395\n",
        "day,visits\n,395\n" + BODY,
        "day,visits\nTotal,395\n" + BODY,
        "day;visits\nSumme;395\n" + BODY.replace(",", ";"),
        "day,visits\n" + "\n".join([*ROWS[:2], "day,visits", *ROWS[2:]]),
        "Report,Visits\nFrom,2024-05-06\nTo,2024-05-09\n\n" + PLAIN,
        "unit,People\n2024-05-06,2024-05-06 to 2024-05-09\nAll visits,\n" + PLAIN,
        "Country,Share\nPeru,3\nChad,1\n\n" + PLAIN,
        "day,visits,Average view duration\n"
        + "".join(f"{r},0:0{i}:09\n" for i, r in enumerate(ROWS)),
        "day,visits,x\n" + "".join(f"{row},1{i}:30:00\n" for i, row in enumerate(ROWS)),
        "timestamp,visits\n" + BODY.replace("-", "").replace(",", "00,"),
        f"page,{ACROSS}\nvisits,12,340,25,18\nother,1,2,3,4\n",
        "| day | visits |\n|---|--:|\n" + "".join(f"|{r.replace(',', '|')}|\n" for r in ROWS),
        "day,visits\n---,------\n" + BODY + "\n(4 rows affected)\n",
        "Measure,visits,sales\nShop,north,north\nday,,\n" + BODY.replace("\n", ",1\n"),
        "day,visits\n" + BODY.replace(",", ",$"),
        f"By day\n\npage,code,{ACROSS},Total\nvisits,7,12,340,25,18,395\n",
    ],
)
def test_same_as_the_plain_table(text):
    assert series(text, "visits").to_dict() == dict(zip(DAYS, VALUES, strict=True))


def test_a_drawn_table_keeps_its_line_numbers_and_gains_no_tick():
    assert series(" n\n---\n 5\n 7\n(2 rows)\n").to_dict() == {0: 5, 1: 7}
    rule = "+---+---+\n"
    with pytest.raises(bk.InputError, match="line 6: unreadable numbers"):
        series(f"{rule}| t | n |\n{rule}| 0 | 5 |\n| 1 | 7 |\n| 2 | x |\n{rule}3 rows in set\n")
    drawn = " source | target\n--------+-------\n a | b\n b | c\n(2 rows)\n"
    assert bk.read_graph(io.StringIO(drawn)).nodes.tolist() == ["a", "b", "c"]


def test_two_levels_of_names_are_joined_if_neither_tells_the_columns_apart():
    columns = pd.MultiIndex.from_product([["in", "out"], ["ash", "elm"]])
    frame = bk.read_frame(io.StringIO(pd.DataFrame(7, DAYS, columns).to_csv()))
    assert list(frame.columns) == ["in ash", "in elm", "out ash", "out elm"]


def test_amounts_in_two_currencies_are_refused():
    with pytest.raises(bk.InputError, match="unreadable numbers"):
        series("t,paid\n0,$5\n1,\u00a37\n2,$1\n")


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ('"May 16, 2024 @ 08:00:01.500"', "2024-05-16 08:00:01.500000"),
        ("2024-05-16T08:00:01+02:00[Europe/Paris]", "2024-05-16 08:00:01+02:00"),
        ("2024-05-16 08:00:01 +0200 CEST", "2024-05-16 08:00:01+02:00"),
        ('level=info ts=2024-05-16T08:00:01Z msg="took 9 ms"', "2024-05-16 08:00:01+00:00"),
        ("16/05/2024, 08:01 - Ash: see you, at 9", "2024-05-16 08:01:00"),
        ("[5/16/24, 8:00:01\u202fPM] Ash: see you", "2024-05-16 20:00:01"),
    ],
)
def test_times_as_other_programs_write_them(line, expected):
    assert events(f"{line}\n" * 3) == [expected] * 3


def test_the_status_codes_of_a_log_are_no_counts():
    line = '192.0.2.1 - - [06/May/2024:08:00:0{} +0000] "GET / HTTP/1.1" 200 37\n'
    with pytest.raises(bk.InputError, match=r"is a log.*read_events"):
        series("".join(map(line.format, range(3))))


def test_a_log_without_years_is_refused_and_not_read_as_its_days():
    with pytest.raises(bk.InputError, match="without a year"):
        events("".join(f"May {day:2} 08:00:01 host cron: ran\n" for day in (8, 9, 10)))


def test_a_last_row_that_is_no_total_is_refused():
    with pytest.raises(bk.InputError, match="line 6: values without a time"):
        series(PLAIN + ",30\n")


def test_durations_are_seconds_when_asked_for_and_never_a_time_of_day():
    text = "date,watchTime\n2024-05-06,0:03:50\n2024-05-07,12:00:01\n"
    assert series(text, "watchTime").tolist() == [230, 43_201]
    assert events(text) == ["2024-05-06 00:00:00", "2024-05-07 00:00:00"]
    assert events(text.replace("watchTime", "seen"))[1] == "2024-05-07 12:00:01"


def test_digits_down_to_the_hour_are_dates_and_recent_unix_times_are_not():
    text = "timestamp,n\n2024050623,1\n2024050700,5\n2024050701,2\n"
    assert str(series(text).idxmax()) == events(text)[1] == "2024-05-07 00:00:00"
    with pytest.warns(UserWarning, match="leave out unit="):
        events(text, unit="s")
    assert events("1701011200\n1701011210\n") == ["1701011200", "1701011210"]


def test_a_report_gives_each_of_its_tables():
    assert series(REPORT, "Users").tolist() == VALUES
    assert series(REPORT, "Sales").tolist() == [3, 1, 4, 1]
    with pytest.raises(bk.InputError, match="2 tables"):
        bk.read_frame(io.StringIO(REPORT), skip_bad_rows=True)


def test_dates_and_years_across_the_top():
    text = "Country,Code,2019,2020,2021\nChad,TCD,1,5,2\nPeru,PER,3,,4\n"
    frame = bk.read_frame(io.StringIO(text))
    assert (list(frame.index), frame["Chad"].tolist()) == ([2019, 2020, 2021], [1, 5, 2])
    rows = [f"{word},{place},1,2,3,{i}" for i, word in enumerate("ab") for place in ("FR", "JP")]
    panel = bk.read_panel(io.StringIO("\n".join([f"query,geo,{ACROSS}", *rows])))
    assert (panel.keywords, panel.locations) == (("a", "b"), ("FR", "JP"))
    assert panel.values[1, 0].tolist() == [1, 2, 3, 1]
    with pytest.raises(bk.InputError, match="column 3: unreadable numbers"):
        bk.read_frame(io.StringIO(f"page,{ACROSS}\na,1,x,3,4\nb,1,2,3,4\n"))


def test_running_totals_draw_a_warning():
    daily = pd.Series(np.random.default_rng(0).poisson(5, 40), pd.date_range("2024", periods=40))
    series(daily.rename("n").to_csv())
    with pytest.warns(UserWarning, match="'n' only rises.*cumulative"):
        series(daily.cumsum().rename("n").to_csv())


def test_labels_that_differ_only_in_case_draw_a_warning():
    with pytest.warns(UserWarning, match="'PERU' and 'Peru'"):
        bk.read_panel(io.StringIO("date,country,n\n2024-05-06,Peru,1\n2024-05-07,PERU,2\n"))


@pytest.mark.parametrize(
    ("line", "fraction"),
    [
        ('203.0.113.9 - ann [06/May/2024:08:00:0{} +0000] "GET /a,b HTTP/1.1" 200 5 "-" "X; Y"', 0),
        ("2024/05/06 08:00:0{} [error] 12#0: open() failed, client: 203.0.113.9", 0),
        ("[Mon May 06 08:00:0{}.250000 2024] [core:notice] up", 0.25),
        ("2024-05-06 08:00:0{},250 - app - ERROR - no\nTraceback:\n  in main", 0.25),
        ("[2024-05-06 08:00:0{},250] INFO up", 0.25),
        ("2024-05-06 08:00:0{},025", 0.025),
        ("Mon May 6 10:00:0{} 2024 +0200", 0),
        (
            "commit 12ab\nAuthor: A\nDate:   Mon May 6 10:00:0{} 2024 +0200\n\n    Fix\n",
            0,
        ),
    ],
)
def test_logs(line, fraction):
    times = bk.read_events(io.StringIO("".join(line.format(i) + "\n" for i in (1, 2, 3))))
    times = times if times.tz is None else times.tz_convert(None)
    assert list((times - pd.Timestamp("2024-05-06 08:00")).total_seconds()) == [
        i + fraction for i in (1, 2, 3)
    ]


def test_a_damaged_line_of_a_log_is_refused_by_its_number():
    with pytest.raises(bk.InputError, match="line 2: unreadable times"):
        events("2024-05-06 08:00:01 up\n2024-05-06 0\n2024-05-06 08:00:03 down\n")


def test_words_with_spaces_do_not_outvote_the_commas():
    body = "2024-05-06 08:00:04,ann b,log in\n2024-05-06 09:30:00,cy d,log out\n"
    for text in (body, "at,who,what\n" + body, "Sessions of May\n\nat,who,what\n" + body):
        assert events(text) == ["2024-05-06 08:00:04", "2024-05-06 09:30:00"]


def test_the_delimiter_and_the_header_can_be_overruled(tmp_path, capsys):
    assert series("t~n\n0~5\n1~7\n", delimiter="~").tolist() == [5, 7]
    assert series("1,5\n2,5\n", delimiter=";").tolist() == [1.5, 2.5]
    assert series("2024\n5\n7\n", header=True).to_dict() == {0: 5, 1: 7}
    assert series("2024\n5\n7\n", header=False).tolist() == [2024, 5, 7]
    assert series("1,2\n3,4\nt,9\n0,5\n1,7\n", header=2).name == "9"
    (path := tmp_path / "a.txt").write_text("1 2\nt\t9\n0\t5\n1\t7\n2\t1\n")
    flags = ["--counts", "--delimiter", "tab", "--skip-lines", "1", "--column", "9"]
    assert main(["bursts", str(path), *flags]) == 0
    for bad in ({"delimiter": ",,"}, {"delimiter": '"'}, {"header": -1}, {"header": "yes"}):
        with pytest.raises(bk.InputError, match=next(iter(bad))):
            series(PLAIN, **bad)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("t,n\n1714953600,5\n1715040000,7\n", [5, 7]),
        ("t,n\n1714953600000,5\n1715040000000,7\n", [5, 7]),
        ("t,n\n1714953600000000000,5\n1715040000000000000,7\n", [5, 7]),
        (REPORT, VALUES),
        (PLAIN + "\nLast year\n" + PLAIN.replace("2024", "2023"), VALUES),
    ],
)
def test_the_cure_that_a_refusal_names_works(text, values):
    with pytest.raises(bk.InputError) as refusal:
        series(text)
    name, value = re.search(r"pass (\w+)=([^ ,]+)", str(refusal.value)).groups()
    found = series(text, **{name: ast.literal_eval(value)})
    assert found.tolist() == values
    assert found.index.dtype.kind != "M" or found.index[0].date() == DAYS[0].date()

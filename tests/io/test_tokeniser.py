"""The text kernels against Python's own parsers."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from burstkit import _core
from tests.reference import text as reference

pytestmark = pytest.mark.kernel

NUMBERS = ["0", "7", "-12", "+5", "007", "", "1.5", "-.5", "2.", "1e-3", "inf", str(2**63), "0.1"]


def split(text, delimiter, has_comments=False):
    dialect = text.encode(), delimiter, has_comments
    rows = _core.split_rows(*dialect)
    cells = [
        _core.cut_cells(*dialect, [start], range(width)).texts()
        for start, width in zip(rows.starts, rows.widths, strict=True)
    ]
    return rows, cells


@settings(max_examples=500)
@given(st.text('ab é,;""\n', max_size=30), st.sampled_from(",;"))
def test_rows_and_cells_match_the_csv_module(text, delimiter):
    rows, cells = split(text, delimiter)
    expected = reference.rows(text, delimiter)
    assert rows.lines.tolist() == [line for line, _ in expected]
    if not rows.is_quote_open:
        assert cells == [row for _, row in expected]
    if not rows.is_quote_open and '" ' not in text:
        assert rows.reaches.tolist() == [
            max((i + 1 for i, cell in enumerate(row) if cell), default=0) for row in cells
        ]


def test_spaces_comments_and_open_quotes():
    assert split(' a \t "b c"  d \n\ne', " ")[1] == [["a", "b c", "d"], [""], ["e"]]
    assert split('# a,"b\nc', ",", True)[1] == [["# a", '"b'], ["c"]]
    assert split('# a,"b\nc', ",")[0].is_quote_open
    assert _core.cut_cells(b"a,b\nc", ",", False, [0, 4], [1, 0]).texts() == ["b", "a", "", "c"]


@settings(max_examples=200)
@given(st.lists(st.sampled_from([*NUMBERS * 3, "nan", "x", "1 2", "+-1", "0x1"]), max_size=4))
def test_numbers_match_int_and_float(cells):
    found, expected = _core.Cells(cells).numbers(), reference.numbers(cells)
    assert repr(None if found is None else found.tolist()) == repr(expected)
    is_plain = all(cell in ("0", "7", "-12") for cell in cells)
    assert (_core.Cells(cells).numbers(only_plain_integers=True) is not None) == is_plain


@given(st.lists(st.text("01a東", max_size=11), max_size=300), st.booleans())
def test_distinct_cells_match_a_dict(cells, as_shapes):
    found = _core.Cells(cells).distinct(as_shapes)
    assert (found.codes.tolist(), found.texts) == reference.distinct(cells, as_shapes)


def test_many_labels_stay_apart():
    labels = np.random.default_rng(0).integers(200_000, size=400_000)
    found = _core.Cells([f"user_{label}" for label in labels]).distinct()
    assert [int(found.texts[code][5:]) for code in found.codes] == labels.tolist()
    assert len(found.texts) == len(set(labels.tolist()))


def test_digits_are_cut_by_shape():
    cells = _core.Cells(["a12", "345b", "x", "a07"])
    assert cells.digits([0, 1, 2, 0], [[1], [0], [0]], [[2], [3], [0]]).tolist() == [
        [12, 345, -1, 7]
    ]
    assert cells.digits([0] * 4, [[3, 2]], [[2, 1]]).tolist() == [[-1] * 4, [2, 5, -1, 7]]

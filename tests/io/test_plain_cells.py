"""The byte-wise readers of clean edge lists, against the general one."""

import io
import warnings
from unittest import mock

import numpy as np
import pytest
from burstkit.io._plain_cells import as_integers, factorized, split_plain
from hypothesis import given, settings
from hypothesis import strategies as st

import burstkit as bk
from burstkit.io import _edges, _plain_cells

CLEAN = ["7", "12", "a", "é", "東京", "eight_ch", "eight_ch9", "sixteen_letters_x", "#tag", '"a"']
ODD = ["", " a", "a ", "7.0", "007", "-7", "NA", "#N/A", '"a,b"', 'a"b', '""', "% x", "from", "to"]


def cut(cells):
    return split_plain("\n".join(cells), ",", 1, [0])


def outcome(text, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            graph = bk.read_graph(io.StringIO(text), **options)
        except bk.InputError as error:
            return str(error)
    said = [str(warning.message) for warning in caught]
    return repr(graph), graph.nodes.tolist(), graph.to_scipy().toarray().tolist(), said


@settings(max_examples=200)
@given(st.data(), st.sampled_from([",", "\t", " ", "  ", ";", ", "]), st.booleans(), st.booleans())
def test_the_general_reader_agrees(data, delimiter, weights, skip_bad_rows):
    label = st.sampled_from(data.draw(st.sampled_from([CLEAN[:2], CLEAN, CLEAN * 4 + ODD])))
    row = st.tuples(label, label, st.sampled_from(["1", "2.5", "0"])).map(delimiter.join)
    rows = data.draw(st.lists(row, min_size=1, max_size=8))
    header = delimiter.join(["from", "to", "weight"])
    extra = data.draw(st.sampled_from(["", " ", "# a note", "a", header, delimiter * 2]))
    rows.insert(data.draw(st.integers(0, len(rows))), extra)
    text = "\n".join([header, *rows])
    found = outcome(text, weights=weights, skip_bad_rows=skip_bad_rows)
    with mock.patch.object(_edges, "split_plain", return_value=None):
        assert found == outcome(text, weights=weights, skip_bad_rows=skip_bad_rows)


@pytest.mark.parametrize("text", ['from,to\n"a",b\n\n# note\nb,#c\n', "a  b\n b\t#c \n"])
def test_usual_files_need_no_general_reader(text, monkeypatch):
    monkeypatch.delattr(_edges, "_read_any")
    assert bk.read_graph(io.StringIO(text)).nodes.tolist() == ["a", "b", "#c"]


def test_integers_of_every_length():
    numbers = [0, *(int("918273645546372819"[:n]) for n in range(1, 19)), 10**18 - 1]
    assert as_integers(cut(map(str, numbers))).tolist() == numbers


@pytest.mark.parametrize("cell", ["07", "-1", "1.0", "1:", "/1", "12345678x", "é", "9" * 19])
def test_other_cells_are_not_integers(cell):
    assert as_integers(cut(["1", cell])) is None


def test_labels_keep_their_numbers_across_blocks_and_pieces(monkeypatch):
    monkeypatch.setattr(_plain_cells, "_PIECE", 3)
    cells = ["x" * (i * 7 % 23) + "yz"[i % 2] for i in range(120)]
    codes, texts = factorized([cut(cells[:5]), cut([]), cut(cells[5:])])
    assert texts == list(dict.fromkeys(cells))
    assert [texts[code] for code in codes] == cells


@pytest.mark.parametrize("other", ["long_name_b", "long_name_a_", "a"])
def test_labels_that_share_a_hash_stay_apart(other, monkeypatch):
    monkeypatch.setattr(_plain_cells, "_hashes", lambda cells: np.zeros(len(cells.sizes), "u8"))
    graph = bk.read_graph(io.StringIO(f"from,to\nlong_name_a,{other}"))
    assert graph.nodes.tolist() == ["long_name_a", other]

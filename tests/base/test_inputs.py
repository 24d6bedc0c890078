import math
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

from burstkit import InputError
from burstkit._base.inputs import (
    MAX_TICKS,
    as_counts,
    as_floats,
    choice,
    is_instance,
    number,
    whole,
)


@pytest.mark.parametrize(
    "values",
    [
        [1, 2, 3],
        range(1, 4),
        [Decimal(1), Fraction(2), np.float32(3)],
        np.array([3.0, 0, 2, 0, 1])[::-2],
        pd.Series([1, 2, 3], index=[9, 8, 7]),
        *(np.array([1, 2, 3], dtype) for dtype in ("u1", "i8", "f2", ">f8", "g", object)),
    ],
)
def test_any_real_sequence_becomes_contiguous_doubles(values):
    floats = as_floats("x", values)
    assert floats.tolist() == [1, 2, 3]
    assert floats.dtype == np.float64
    assert floats.flags.c_contiguous


def test_iterators_are_read():
    assert as_floats("x", iter([1, 2])).tolist() == [1, 2]


def test_doubles_are_not_copied():
    values = np.arange(5.0)
    assert np.shares_memory(as_counts("x", values), values)


@pytest.mark.parametrize(
    "values",
    [
        [1, None, 3],
        [1, pd.NA, 3],
        pd.Series([1, None, 3], dtype="Int64"),
        np.ma.array([1.0, -5, 3], mask=[0, 1, 0]),
    ],
)
def test_every_kind_of_missing_becomes_nan(values):
    np.testing.assert_array_equal(as_counts("x", values), [1, np.nan, 3])


def test_polars_columns_are_read():
    polars = pytest.importorskip("polars")
    np.testing.assert_array_equal(as_counts("x", polars.Series([1, None, 3])), [1, np.nan, 3])


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        (5, "single int"),
        ("123", "single str"),
        ({1: 2}, "single dict"),
        ([[1, 2], [3]], "flat sequence"),
        ([[1, 2], [3, 4]], r"shape \(2, 2\)"),
        (["1", "2"], "not text"),
        ([None, "2"], "position 1"),
        ([1, 10**400], "too large"),
        ([1j, 2], "complex"),
        (pd.date_range("2020", periods=2), "dates"),
        ([], "empty"),
        ([None, None], "missing"),
        ([1, None], "too short"),
        ([math.nan, 1, -2], "position 2 holds -2"),
        ([1, math.inf], "position 1 holds inf"),
    ],
)
def test_bad_counts_are_refused_by_name(values, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        as_counts("views", values, at_least=2)
    assert "views" in str(refusal.value)


def test_too_many_ticks_are_refused():
    with pytest.raises(InputError, match="longer ticks"):
        as_counts("x", np.zeros(MAX_TICKS + 1))


@pytest.mark.parametrize("value", [2, 2.0, np.float32(2), np.int8(2), Fraction(2)])
def test_number_returns_a_float(value):
    result = number("x", value, at_least=2, at_most=2)
    assert (result, type(result)) == (2, float)


@pytest.mark.parametrize("value", [0, -1, 11, math.nan, math.inf, 10**400, True, "1", None, 1j])
def test_number_states_its_limits(value):
    with pytest.raises(InputError, match="rate must be a finite number above 0 and at most 10"):
        number("rate", value, above=0, at_most=10)


def test_infinity_must_be_asked_for():
    assert number("x", math.inf, infinite=True) == math.inf
    with pytest.raises(InputError, match="finite"):
        number("x", math.inf)


@pytest.mark.parametrize("value", [3, 3.0, np.uint8(3), np.float32(3)])
def test_whole_returns_an_int(value):
    result = whole("n", value)
    assert (result, type(result)) == (3, int)


@pytest.mark.parametrize("value", [-1, 6, 2.5, math.nan, math.inf, True, "3", None])
def test_whole_states_its_limits(value):
    with pytest.raises(InputError, match="n must be a whole number from 0 to 5"):
        whole("n", value, at_most=5)


@pytest.mark.parametrize("value", ["c", None, ["a"], np.array(["a", "b"])])
def test_choice_lists_the_choices(value):
    assert choice("mode", "b", ("a", "b")) == "b"
    with pytest.raises(InputError, match="mode must be one of 'a', 'b'"):
        choice("mode", value, ("a", "b"))


def test_is_instance_needs_no_import():
    assert is_instance(pd.Series([1]), "pandas", "Series")
    assert not is_instance([1], "pandas", "Series")
    assert not is_instance([1], "never_imported", "Series")

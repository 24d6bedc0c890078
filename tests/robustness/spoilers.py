"""Ways to spoil one argument of a valid call."""

import copy
import inspect
import math
import warnings
from functools import partial

import numpy as np
import pandas as pd
from hypothesis import strategies as st
from scipy import sparse

NUMBERS = [0, -1, 1, 2, 0.5, math.nan, math.inf, -math.inf, 1e308, -1e308, 1e100, 1e15]
NUMBERS += [1e-15, 1e-300, 5e-324, 2**31 - 1, -(2**31), 2**62, 2**64]
STRANGERS = {
    **{repr(number): number for number in NUMBERS},
    "10**400": 10**400,
    "None": None,
    "True": True,
    "text": "text",
    "no text": "",
    "control codes": "a\0\x1b\ud800",
    "bytes": b"12",
    "complex": 1j,
    "object": object(),
    "date": pd.Timestamp("2020-01-01"),
    "NaT": pd.NaT,
    "NA": pd.NA,
    "duration": np.timedelta64(1, "s"),
    "empty list": [],
    "empty dict": {},
    "empty frame": pd.DataFrame(),
    "list of None": [None, None, None],
    "list of text": ["a", "b", "c"],
    "ragged": [[1, 2], [3]],
    "dict": {"a": 1},
    "set": {1, 2},
    "0-d array": np.array(1.0),
    "1-d array": np.array([1.0, 2.0]),
    "3-d array": np.ones((2, 2, 2)),
}


def with_item(array, position, value):
    changed = array.astype(np.result_type(array, np.asarray(value)))
    changed.flat[position] = value
    return changed


def unaligned(array):
    raw = np.frombuffer(b"\0" + array.tobytes(), array.dtype, offset=1)
    return raw.reshape(array.shape)


INDEXES = {
    "zoned": lambda n: pd.date_range("2020-03-28", periods=n, freq="h", tz="Europe/Paris"),
    "last dates": lambda n: pd.date_range(end="2262-04-10", periods=n, unit="ns"),
    "last years": lambda n: pd.date_range(end="9999-01-01", periods=n, freq="YS", unit="s"),
    "nanoseconds": lambda n: pd.date_range("2020", periods=n, freq="ns"),
    "months": lambda n: pd.period_range("2020", periods=n, freq="M"),
    "durations": lambda n: pd.timedelta_range(end="106751D", periods=n),
    "largest integers": lambda n: 2**63 - 1 - np.arange(n)[::-1],
    "huge": lambda n: np.linspace(0, 1.7e308, n),
    "infinite": lambda n: np.r_[np.arange(n - 1), np.inf],
    "repeated": np.zeros,
    "intervals": lambda n: pd.interval_range(0, n),
    "pairs": lambda n: pd.MultiIndex.from_product([["a"], range(n)]),
    "mixed": lambda n: [None, "a", *range(n)][:n],
}
ARRAYS = {
    **{
        f"index {name}": lambda a, index=index: pd.Series(a.ravel(), index(a.size), name=(1, None))
        for name, index in INDEXES.items()
    },
    "twin columns": lambda a: pd.DataFrame(np.c_[a.ravel(), a.ravel()], columns=[math.nan] * 2),
    "emptied": lambda a: a[:0],
    "no columns": lambda a: a[..., :0],
    "one item": lambda a: a[:1],
    "two items": lambda a: a[:2],
    "shorter": lambda a: a[:-1],
    "doubled": lambda a: np.concatenate([a, a]),
    "column": lambda a: a[..., None],
    "row": lambda a: a[None],
    "transposed": lambda a: a.T,
    "reversed": lambda a: a[::-1],
    "strided": lambda a: np.repeat(a, 2, axis=-1)[..., ::2],
    "broadcast": lambda a: np.broadcast_to(a[-1], a.shape),
    "unaligned": unaligned,
    "swapped bytes": lambda a: a.astype(a.dtype.newbyteorder()),
    "masked": lambda a: np.ma.masked_equal(a, a.flat[-1]),
    "iterator": iter,
    "nullable": lambda a: pd.Series([*a.ravel()[:-1], None], dtype="Float64"),
    "categories": lambda a: pd.Series(a.ravel(), dtype="category"),
    "records": lambda a: np.zeros(a.shape, "f8,i4"),
    "far dates": lambda a: (a * 1e9).astype("int64").astype("M8[D]"),
    **{
        f"as {kind}": lambda a, kind=kind: a.astype(kind)
        for kind in ["?", "i1", "u8", "f2", "g", "c16", "O", "U8", "M8[s]", "m8[s]"]
    },
    **{
        f"times {factor}": lambda a, factor=factor: a * factor
        for factor in [0, -1, math.nan, 1e306, 1e200, 1e100, 1e-100, 1e-200, 1e-320]
    },
    "plus 1e18": lambda a: a + 1e18,
    **{
        f"{value} at {position}": lambda a, at=position, value=value: with_item(a, at, value)
        for value in [math.nan, math.inf, -math.inf, 1e308, -1e308, 1e140, 5e-324, -1, 2**31 - 1]
        for position in (0, -1)
    },
}


def corrupt(form, field, change):
    def spoil(matrix):
        broken = matrix.asformat(form, copy=True)
        setattr(broken, field, change(getattr(broken, field)))
        return broken

    return spoil


CORRUPTIONS = {
    "too large": lambda a: with_item(a, -1, 2**31 - 1),
    "too large within": lambda a: with_item(a, 1, 10**6),
    "negative": lambda a: with_item(a, 1, -5),
    "NaN": lambda a: with_item(a, 1, math.nan),
    **{name: ARRAYS[name] for name in ["emptied", "shorter", "reversed", "column", "as c16"]},
}
FIELDS = {"csr": ["indptr", "indices", "data"], "csc": ["indptr", "indices"], "coo": ["data"]}
FIELDS |= {"bsr": ["indptr", "indices"], "dia": ["offsets"]}
MATRICES = {
    "not square": lambda m: m[:, :-1],
    "no edges": lambda m: sparse.csr_array(m.shape),
    "no nodes": lambda m: sparse.csr_array((0, 0)),
    "vast": lambda m: sparse.coo_array((2**40, 2**40)),
    "huge weights": lambda m: m * 1e308,
    "tiny weights": lambda m: m * 5e-324,
    "dense": lambda m: m.toarray(),
    **{
        f"{form} {field} {name}": corrupt(form, field, change)
        for form, fields in FIELDS.items()
        for field in fields
        for name, change in CORRUPTIONS.items()
    },
}


def numeric(value):
    try:
        array = np.asarray(value) if isinstance(value, np.ndarray | list | tuple) else None
    except ValueError:
        return False
    return array is not None and array.size > 1 and array.dtype.kind in "if"


def spoilers(value):
    """Each way to spoil `value`, by name."""
    found = {name: lambda _, new=new: copy.copy(new) for name, new in STRANGERS.items()}
    if sparse.issparse(value):
        found |= MATRICES
    elif numeric(value):
        found |= {name: lambda v, f=f: f(np.array(v)) for name, f in ARRAYS.items()}
    elif isinstance(value, dict):
        key = next(iter(value))
        found |= {f"{name} within": lambda v, f=f: v | {key: f(None)} for name, f in found.items()}
    return found


class Call:
    """A valid call. Options left at their defaults are spoiled too."""

    def __init__(self, function, *args, **options):
        self.function = function
        self.n_positional = len(args)
        self.arguments = dict(enumerate(args)) | options
        try:
            parameters = list(inspect.signature(function).parameters.values())
        except ValueError:  # pybind11 gives no signature
            parameters = []
        for parameter in parameters[len(args) :]:
            if parameter.default is not parameter.empty:
                self.arguments.setdefault(parameter.name, parameter.default)

    def faults(self):
        """Every pair of an argument and the name of a way to spoil it."""
        return [(key, name) for key, value in self.arguments.items() for name in spoilers(value)]

    def some_faults(self):
        """A strategy for one or two faults, in different arguments."""
        faults = st.sampled_from(self.faults())
        return st.lists(faults, min_size=1, max_size=2, unique_by=lambda fault: fault[0])

    def spoiled(self, faults=()):
        """The call with these faults in it, ready to be made."""
        arguments = dict(self.arguments)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # spoiling overflows on purpose
            for key, name in faults:
                arguments[key] = spoilers(arguments[key])[name](arguments[key])
        args = [arguments.pop(position) for position in range(self.n_positional)]
        return partial(self.function, *args, **arguments)

"""Arrow, Dask and xarray objects as pandas ones: numpy would drop their labels and zones."""

from __future__ import annotations

from typing import Any

from burstkit._base.errors import InputError, Option
from burstkit._base.inputs import is_instance

_LIBRARIES = frozenset(("pyarrow", "dask", "dask_expr", "xarray", "polars"))


def familiar(name: str, values: Any) -> Any:
    """A column or table of another library as a Series or DataFrame. Anything else is unchanged."""
    library = type(values).__module__.partition(".")[0]
    if library not in _LIBRARIES:
        return values
    if library == "polars":
        return values.collect() if is_instance(values, "polars", "LazyFrame") else values
    if library == "xarray":
        return _from_xarray(name, values)
    if library != "pyarrow":
        return values.compute() if hasattr(values, "compute") else values
    if hasattr(values, "read_all"):
        values = values.read_all()
    return values.to_pandas() if hasattr(values, "to_pandas") else values


def time_last(array: Any) -> Any:
    """An xarray DataArray whose last dimension is the one of times, if it has just one such."""
    timed = [dim for dim, index in array.indexes.items() if dim in array.dims and is_times(index)]
    return array.transpose(..., timed[0]) if len(timed) == 1 else array


def is_times(index: Any) -> bool:
    """Whether a pandas Index holds dates, periods or durations."""
    return index.dtype.kind in "mM" or index.inferred_type in ("period", "date", "datetime")


def _from_xarray(name: str, values: Any) -> Any:
    if is_instance(values, "xarray", "Dataset"):
        if len(values.sizes) != 1:
            raise InputError(
                Option(name), f" has {len(values.sizes)} dimensions; select one of its variables"
            )
        return values.to_dataframe()[list(values.data_vars)]
    if not is_instance(values, "xarray", "DataArray") or not values.indexes:
        return values
    if values.ndim == 1:
        return values.to_series()
    return time_last(values).to_pandas().T if values.ndim == 2 else values

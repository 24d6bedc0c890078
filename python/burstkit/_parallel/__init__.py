"""One function over many series: threads, executors, Dask and progress."""

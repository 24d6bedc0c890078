"""Run every timed comparison, and write the headline and the full table to bench/out/results.md.

Each script also runs alone, as `python -m bench.NAME`, and then adds its accuracy tables.
"""

from __future__ import annotations

import argparse
import sys
from importlib import import_module
from pathlib import Path
from time import perf_counter

from threadpoolctl import threadpool_limits

from bench.harness import collect, headline, table

SCRIPTS = (
    "spikem",
    "bursts",
    "changepoints",
    "values",
    "streams",
    "spikem_long",
    "spikem_graph",
    "cascade",
    "spread",
    "voter",
    "hot_spans",
    "deltaspot",
    "deltaspot_search",
    "deltaspot_forecasts",
    "deltaspot_monitor",
    "monitor",
    "forecasts",
    "explain",
    "explain_forecasts",
    "readers",
    "batches",
    "overhead",
    "limits",
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scripts", nargs="*", default=SCRIPTS, help=f"some of {', '.join(SCRIPTS)}")
    target = Path(__file__).parent / "out" / "results.md"
    target.parent.mkdir(exist_ok=True)
    rows = []
    for name in parser.parse_args().scripts:
        began = perf_counter()
        sections = import_module(f"bench.{name}").SECTIONS
        with threadpool_limits(1):  # the peers get one thread, as burstkit does
            rows += collect(*sections)
        print(f"{name}: {perf_counter() - began:.0f} s", file=sys.stderr, flush=True)
        target.write_text(f"{headline(rows)}\n\n{table(rows)}\n", encoding="utf-8")
    print(target.read_text(encoding="utf-8"))


if __name__ == "__main__":
    main()

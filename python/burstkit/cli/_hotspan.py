"""`burstkit hotspan`: find when spreading on a network changed."""

from __future__ import annotations

from argparse import BooleanOptionalAction, Namespace
from typing import Any

from burstkit import InputError
from burstkit.cli._options import add_command, add_reader_options, delimiter, reader_options
from burstkit.cli._output import add_output, check_output, show

_FOR_ONE = ("method", "candidates")
_FOR_ANY = ("seed", "unknown")


def add_to(commands: Any) -> None:
    """Add the command and its options."""
    parser = add_command(commands, "hotspan", run, "find when spreading on a network changed")
    parser.add_argument("graph", metavar="GRAPH", help="an edge list or a Matrix Market file")
    parser.add_argument("events", metavar="EVENTS", help="who acted when, or - for standard input")
    add = parser.add_argument_group("input").add_argument
    add("--model", choices=("cascade", "voter"), help="cascade (default), or voter for opinions")
    add("--undirected", action="store_true", help="let every edge run both ways")
    add("--unknown", choices=("raise", "keep"), help="keep active nodes that GRAPH lacks, or raise")
    add("--end", metavar="TIME", help="when observation stopped, if spreading had not finished")
    add("--node", metavar="NAME", help="the column of nodes")
    add("--time", metavar="NAME", help="the column of times")
    add("--cascade", metavar="NAME", help="the column that tells cascades apart")
    add("--opinion", metavar="NAME", help="the column of opinions; implies --model voter")
    add_reader_options(add, " of both files")
    add("--graph-delimiter", type=delimiter, metavar="MARK", help="as --delimiter, for GRAPH")
    add("--graph-header", action=BooleanOptionalAction, help="as --header, for GRAPH")
    add = parser.add_argument_group("search").add_argument
    add("--method", choices=("refined", "gradient", "naive"), help="the search (default refined)")
    add("--candidates", type=int, metavar="J", help="the times that naive tries (default 20)")
    add("--seed", type=int, help="for those times, and for resampling cascades (default 0)")
    add("--max-spans", type=int, metavar="N", help="find up to this many spans, in place of one")
    add_output(parser)


def run(args: Namespace) -> None:
    """Read, search and show."""
    from burstkit import cascade, read_graph, voter

    options = {name: getattr(args, name) for name in _FOR_ONE if getattr(args, name) is not None}
    is_voter = args.model == "voter" or args.opinion is not None
    if options and args.max_spans is not None:
        raise InputError(f"--{next(iter(options))} is for a single span; drop it or --max-spans")
    if args.candidates is not None and args.method != "naive":
        raise InputError("--candidates is for --method naive; add that, or drop it")
    if is_voter and args.seed is not None and args.method != "naive":
        raise InputError("for voters, --seed is for --method naive; add that, or drop it")
    if is_voter and args.unknown is not None:
        raise InputError("--unknown is for cascades; drop it, and add the nodes to GRAPH")
    options |= {name: getattr(args, name) for name in _FOR_ANY if getattr(args, name) is not None}
    if is_voter and (args.cascade is not None or args.model == "cascade"):
        raise InputError("the options ask for both cascades and opinions; choose one model")
    if args.graph == args.events == "-":
        raise InputError("GRAPH and EVENTS cannot both be standard input; give one as a file")
    check_output(args, args.graph, args.events)
    graph = read_graph(
        args.graph,
        not args.undirected,
        encoding=args.encoding,
        skip_bad_rows=args.skip_bad_rows,
        delimiter=args.graph_delimiter,
        header=args.graph_header,
    )
    data = _load(args, is_voter)
    model: Any = voter if is_voter else cascade
    if args.max_spans is None:
        show(model.hot_span(graph, data, **options), args)
    else:
        show(model.hot_spans(graph, data, max_spans=args.max_spans, **options), args)


def _load(args: Namespace, is_voter: bool) -> Any:
    from burstkit.io import read_cascades, read_history

    options = {"node": args.node, "end": _end(args), **reader_options(args)}
    if is_voter:
        return read_history(args.events, opinion=args.opinion, **options)
    return read_cascades(args.events, cascade=args.cascade, **options)


def _end(args: Namespace) -> Any:
    """--end as a number or a date, read with the options that the file's times are."""
    import io

    from burstkit.io import read_events

    if args.end is None:
        return None
    options = {name: getattr(args, name) for name in ("dayfirst", "unit", "tz", "decimal")}
    try:
        (end,) = read_events(io.StringIO(f'time\n"{args.end}"\n'), **options)
    except ValueError as error:
        form = "a number, or a date like '2024-03-31 14:00'"
        raise InputError(f"--end must be {form}, not {args.end!r}") from error
    return end

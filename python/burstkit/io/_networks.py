"""Read the formats of network programs: GML, GraphML, GEXF and Pajek."""

from __future__ import annotations

import io
import re
from importlib import import_module
from typing import Any

import numpy as np

from burstkit._base.errors import InputError, Option
from burstkit._data.graph import Graph
from burstkit._data.nodes import distinct
from burstkit.io._grid import Text, TextGrid
from burstkit.io._labels import spell_labels

_HEAD_BYTES = 1 << 14  # within which a format shows itself, past any comments
_OPENINGS = {
    "GML": rb"(?:(?:(?:#|Creator |Version )[^\n]*)?\n)*[ \t]*graph\s*\[",
    "GraphML": rb"(?s)\s*(?:<[?!].*?)?<graphml\b",
    "GEXF": rb"(?s)\s*(?:<[?!].*?)?<gexf\b",
    "Pajek": rb"(?i)(?:(?:%[^\n]*)?\n)*[ \t]*\*(?:network|vertices)\s",
}
_MOST_UNLISTED = 1_000_000  # Pajek vertices that a file may declare beyond its size in bytes


def network_format(text: Text) -> str | None:
    """The name of the format, if the text is in one of these."""
    head = text.data[:_HEAD_BYTES]
    return next((kind for kind, opening in _OPENINGS.items() if re.match(opening, head)), None)


def read_network(text: Text, kind: str, directed: bool, weights: str | bool | None) -> Graph:
    """The graph in a text of the format `kind`."""
    name = text.source
    network = _parse(text, kind)
    ids = [str(node) for node in network]
    labels = spell_labels(name, ids)
    # GraphML's ids are the labels, unless a program has made them up.
    if kind != "GraphML" or all(re.fullmatch(r"n\d+", id_) for id_ in ids):
        for key in ("name", "label"):
            given = [str(data.get(key) or "") for _, data in network.nodes(data=True)]
            if all(given) and len(set(given)) == len(given):
                labels = spell_labels(name, given)
    if len(distinct([labels])) < len(labels):
        raise InputError(f"{name} gives two nodes one label; tell them apart")
    places = {node: at for at, node in enumerate(network)}
    edges = list(network.edges(data=True))
    ends = np.array([(places[u], places[v]) for u, v, _ in edges], np.int64).reshape(-1, 2)
    values = None
    if weights:
        keys = {key for _, _, data in edges for key in data}
        key = weights if isinstance(weights, str) else "value" if "weight" not in keys else "weight"
        if edges and key not in keys:
            choices = f"choose one of {sorted(keys)!r:.200}, or " if keys else ""
            wanted = "weight" if weights is True else weights
            raise InputError(
                f"{name} has no {wanted!r} for ", Option("weights", ...), f"; {choices}leave it out"
            )
        # GEXF and Pajek leave out a weight of 1.
        implied = 1 if kind in ("GEXF", "Pajek") else None
        default = network.graph.get("edge_default", {}).get(key, implied)
        values = [data.get(key, default) for _, _, data in edges]
        if None in values:
            raise InputError(f"{name} has edges with no {key!r}; give each one a weight")
    directed = directed and network.is_directed()
    try:
        return Graph(labels[ends], weights=values, nodes=labels, directed=directed)
    except InputError as error:
        raise InputError(f"{name}: ", error) from None


def _parse(text: Text, kind: str) -> Any:
    try:
        nx = import_module("networkx")
    except ImportError as error:
        raise InputError(
            f"{text.source} is {kind}, which needs networkx; "
            'run pip install ".[graphs]" in burstkit\'s folder'
        ) from error
    if kind in ("GraphML", "GEXF") and b"<!ENTITY" in text.data:
        raise InputError(
            f"{text.source} declares XML entities, which can expand without limit; "
            "save it again without them"
        )
    try:
        if kind == "GML":
            # Published files repeat edges without saying that they do.
            data = re.sub(rb"(?m)^\s*graph\s*\[", b"graph [ multigraph 1 ", text.data, count=1)
            return nx.parse_gml(data.decode().encode("ascii", "xmlcharrefreplace").decode(), None)
        if kind == "Pajek":
            return _parse_pajek(text, nx.MultiDiGraph())
        # The text is UTF-8 by now, whatever it declares.
        file = io.BytesIO(re.sub(rb"\A\s*<\?xml[^>]*>", b"", text.data))
        return nx.read_graphml(file) if kind == "GraphML" else nx.read_gexf(file)
    except MemoryError:
        raise
    except Exception as error:  # networkx meets a damaged file with errors of any type
        raise InputError(
            f"{text.source} cannot be read as {kind} ({str(error)[:120]}); "
            "mend it, or save its edges as CSV"
        ) from error


def _parse_pajek(text: Text, network: Any) -> Any:
    """Fill a directed multigraph. networkx's own reader takes *Edges below *Arcs for arcs."""
    grid, section = TextGrid(text, " "), ""
    for at in np.flatnonzero((grid.reaches > 0) & ~grid.opens_with("%")):
        first, *rest = grid.row(int(at))
        if first.startswith("*"):
            section, source = first.lower(), 0
            if section == "*vertices" and not len(network):
                if int(rest[0]) > len(text.data) + _MOST_UNLISTED:
                    raise ValueError("it declares far more vertices than it holds")
                network.add_nodes_from(range(1, int(rest[0]) + 1))
            elif not re.fullmatch(r"\*(network|(arcs|edges)(list)?|matrix)", section):
                raise ValueError(f"line {grid.lines[at]} opens {first}")
            continue
        if section == "*matrix":
            source += 1
            links = [(i, w) for i, w in enumerate(map(float, [first, *rest]), start=1) if w]
        elif section.endswith("list"):
            source, links = int(first), [(int(cell), 1.0) for cell in rest]
        elif section == "*vertices":
            source, links = int(first), []
        else:
            has_weight = len(rest) > 1 and not rest[1].isalpha()
            source, links = int(first), [(int(rest[0]), float(rest[1]) if has_weight else 1.0)]
        if source not in network or any(target not in network for target, _ in links):
            raise ValueError(f"line {grid.lines[at]} has a vertex that is not declared")
        if section == "*vertices" and rest:
            network.nodes[source]["label"] = rest[0]
        for target, weight in links:
            network.add_edge(source, target, weight=weight)
            if section.startswith("*edges") and source != target:
                network.add_edge(target, source, weight=weight)
    return network

"""A graph as a dict from (source, target) to weight."""


def build(edges, weights, mirror):
    """Return the dict, the number of loops and the number of repeats."""
    links, loops, repeats = {}, 0, 0
    for at, (source, target) in enumerate(edges):
        if source == target:
            loops += 1
            continue
        repeats += (source, target) in links
        links[source, target] = (
            1 if weights is None else links.get((source, target), 0) + weights[at]
        )
    if mirror:
        for (source, target), weight in list(links.items()):
            links.setdefault((target, source), weight)
    return links, loops, repeats

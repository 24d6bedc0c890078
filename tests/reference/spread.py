"""Cascades with a chance for each link. A graph is {(source, target): chance}."""

import heapq
import itertools
import math
from collections import Counter


def exact(chances, sources):
    """The probability of each set of reached nodes, from every pattern of successes."""
    outcomes = Counter()
    for pattern in itertools.product([False, True], repeat=len(chances)):
        states = list(zip(chances.items(), pattern, strict=True))
        live = [link for (link, _), is_live in states if is_live]
        reached = set(sources)
        while more := {v for u, v in live if u in reached} - reached:
            reached |= more
        outcomes[frozenset(reached)] += math.prod(p if on else 1 - p for (_, p), on in states)
    return outcomes


def timed(chances, starts, rate, end, rng):
    """One run from {source: start time}, in which every link draws its delay: {node: time}."""
    active = {}
    queue = sorted((time, node) for node, time in starts.items())
    while queue:
        now, node = heapq.heappop(queue)
        if now <= end and node not in active:
            active[node] = now
            for (u, v), p in chances.items():
                if u == node and rng.random() < p:
                    heapq.heappush(queue, (now + rng.expovariate(rate), v))
    return active

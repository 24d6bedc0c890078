"""The asynchronous independent cascade, straight from its equations.

A graph is a list of (source, target) pairs, a cascade is ({node: time}, end), and `p` maps the
time at which a node became active to the probability on its links.
"""

import heapq
import math


def log_likelihood(edges, cascades, p, rate):
    """Equations 5 to 7. Nodes with no earlier active parent are given."""

    def silent(since, until):
        return p(since) * math.exp(-rate * (until - since)) + (1 - p(since))

    total = 0.0
    for times, end in cascades:
        for node, now in times.items():
            earlier = [times[u] for u, v in edges if v == node and times.get(u, math.inf) < now]
            density = 0.0
            for i, since in enumerate(earlier):
                others = math.prod(silent(t, now) for j, t in enumerate(earlier) if j != i)
                density += p(since) * rate * math.exp(-rate * (now - since)) * others
            factors = [density] if earlier else []
            factors += [silent(now, end) for u, v in edges if u == node and v not in times]
            total += sum(math.log(factor) if factor else -math.inf for factor in factors)
    return total


def simulate(edges, sources, p, rate, end, rng):
    """Every link draws its own delay. Returns {node: (time, parent)}."""
    active = {}
    queue = [(0.0, source, None) for source in sorted(set(sources))]
    while queue:
        now, node, parent = heapq.heappop(queue)
        if now < end and node not in active:
            active[node] = (now, parent)
            for u, v in edges:
                if u == node and rng.random() < p(now):
                    heapq.heappush(queue, (now + rng.expovariate(rate), v, node))
    return active

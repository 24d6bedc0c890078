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


def links(edges, cascades, p, rate):
    """(start, length, share of the child's activation) for each link, while it was undecided."""

    def hazard(since, now):
        waiting = p(since) * math.exp(-rate * (now - since))
        return waiting / (waiting + 1 - p(since))

    for times, end in cascades:
        for u, v in edges:
            if u in times and v not in times:
                yield times[u], end - times[u], 0.0
            elif u in times and times[u] < times[v]:
                rivals = [times[z] for z, w in edges if w == v and times.get(z, end) < times[v]]
                share = hazard(times[u], times[v]) / sum(hazard(t, times[v]) for t in rivals)
                yield times[u], times[v] - times[u], share


def credits_by_delay(tried, p, rate, low, high):
    """The activations with a delay in [low, high), and the integrated hazard there."""

    def log_silence(since, delay):
        return math.log(p(since) * math.exp(-rate * delay) + 1 - p(since))

    caused = sum(share for _, length, share in tried if low <= length < high)
    return caused, sum(
        log_silence(since, min(low, length)) - log_silence(since, min(high, length))
        for since, length, _ in tried
    )


def credits_by_period(tried, p, rate, low, high):
    """The activations in [low, high), and the rate times the time that links were under way."""
    caused = expected = 0.0
    for since, length, share in tried:
        waiting = p(since) * math.exp(-rate * length)
        through = share + (1 - share) * waiting / (waiting + 1 - p(since))
        caused += share * (low <= since + length < high)
        expected += rate * through * max(min(high, since + length) - max(low, since), 0)
    return caused, expected

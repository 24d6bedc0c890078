"""The value-weighted voter model, one update at a time. Rows are (node, time, opinion)."""

import itertools
import math
from collections import Counter, defaultdict

import numpy as np
from scipy.linalg import expm


def neighbours(edges, node):
    return {node} | {source for source, target in edges if target == node}


def counts_before(edges, rows, node, time):
    earlier = sorted((row for row in rows if row[1] < time), key=lambda row: row[1])
    held = {who: opinion for who, _, opinion in earlier}
    return Counter(held[other] for other in neighbours(edges, node) if other in held)


def choices(edges, rows):
    """(time, opinion, counts) for each update that is not a source."""
    seen = [(time, k, counts_before(edges, rows, node, time)) for node, time, k in rows]
    return [(time, k, counts) for time, k, counts in seen if counts[k]]


def chances(counts, values):
    total = sum(values[k] * count for k, count in counts.items())
    return {k: values[k] * count / total for k, count in counts.items()}


def log_likelihood(made, values, at=None):
    """Equation 9 over `choices`, or over those at one time."""
    return sum(math.log(chances(n, values)[k]) for time, k, n in made if at in (None, time))


def information(made, values, at):
    """The mean squared length of the slope, over the opinions that could have been chosen."""
    total = 0
    for time, _, counts in made:
        if time == at:
            odds = chances(counts, values)
            for chosen, chance in odds.items():
                total += chance * sum(((k == chosen) - p) ** 2 for k, p in odds.items())
    return total


def final_states(edges, start, periods, rate):
    """The exact chance of each joint state after (duration, values) periods. None is neutral."""
    states = list(itertools.product([None, *range(len(periods[0][1]))], repeat=len(start)))
    chance = np.array([float(state == start) for state in states])
    for duration, values in periods:
        flow = np.zeros((len(states), len(states)))
        for (i, state), node in itertools.product(enumerate(states), range(len(start))):
            heard = Counter(state[u] for u in neighbours(edges, node) if state[u] is not None)
            for k, p in chances(heard, values).items():
                flow[i, states.index((*state[:node], k, *state[node + 1 :]))] += rate * p
                flow[i, i] -= rate * p
        chance = chance @ expm(flow * duration)
    return dict(zip(states, chance, strict=True))


def loyalty(edges, rows, values):
    """Over the contests: how many kept the node's opinion, and the mean and variance of that."""
    kept = mean = variance = 0
    for node, time, k in rows:
        counts = counts_before(edges, rows, node, time)
        own = list(counts_before([], rows, node, time))
        if own and counts[k] and len(counts) > 1:
            chance = chances(counts, values)[own[0]]
            kept += k == own[0]
            mean += chance
            variance += chance * (1 - chance)
    return kept, mean, variance


def uniforms(seed):
    """xoshiro256++, seeded by SplitMix64, as numbers strictly between 0 and 1."""
    words, state = 2**64, []
    for _ in range(4):
        word = seed = (seed + 0x9E3779B97F4A7C15) % words
        word = (word ^ word >> 30) * 0xBF58476D1CE4E5B9 % words
        word = (word ^ word >> 27) * 0x94D049BB133111EB % words
        state.append(word ^ word >> 31)
    a, b, c, d = state
    while True:
        both = (a + d) % words
        yield ((((both << 23 | both >> 41) + a) % words >> 12) + 0.5) / 2**52
        a, b, c, d = a ^ b ^ d, a ^ b ^ c, (a ^ c ^ b << 17) % words, b ^ d
        d = (d << 45 | d >> 19) % words


def simulate(edges, sources, values_at, end, rate, seed):
    """The rows that a seed gives. The largest of `values_at(time)` is 1."""
    parents, children = defaultdict(list), defaultdict(list)
    for source, target in sorted({(u, v) for u, v in edges if u != v}):
        parents[target].append(source)
        children[source].append(target)
    draws, held, audience, known, rows, clock = uniforms(seed), {}, [], set(), [], 0

    def hold(node, time, opinion):
        if node not in held:
            audience.extend(other for other in [node, *children[node]] if other not in known)
            known.update([node, *children[node]])
        held[node] = opinion
        rows.append((node, time, opinion))

    for node, opinion in sources.items():
        hold(node, 0, opinion)
    while (clock := clock - math.log(next(draws)) / len(audience)) / rate < end:
        node = audience[int(next(draws) * len(audience))]
        heard = [held.get(other) for other in [*parents[node], node]]
        hold(node, clock / rate, adopted(heard, values_at(clock / rate), draws))
    return rows


def adopted(heard, values, draws):
    """Some tries at copying one of `heard`, whose last is the node's own, and then a scan."""
    for _ in range(2 + (len(heard) - 1) // 4):
        opinion = heard[int(next(draws) * len(heard))]
        if opinion is not None and next(draws) < values[opinion]:
            return opinion
    offered = [opinion for opinion in heard[-1:] + heard[:-1] if opinion is not None]
    left = next(draws) * sum(values[opinion] for opinion in offered)
    for opinion in offered:
        if (left := left - values[opinion]) < 0:
            break
    return opinion

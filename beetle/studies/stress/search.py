"""Chooses the flights near which the search goes on."""

from collections import Counter
from collections.abc import Sequence
from heapq import nlargest

ROUND = 16  # flights between two choices; fixed, so that the workers' number changes nothing
_DECAY = 0.85  # of a seed's severity, for each flight already spent on it


def choose(candidates: Sequence[tuple[int, float]], spent: Counter[int], count: int) -> list[int]:
    """Indices into `candidates`, each a seed and a severity. Adds what it chooses to `spent`.

    A searched flight keeps the seed of the drawn one that it stems from. The worst flight of a
    seed stands for it, and the decay keeps one seed from taking the whole search.
    """
    worst: dict[int, int] = {}
    for index, (seed, severity) in enumerate(candidates):
        if seed not in worst or severity > candidates[worst[seed]][1]:
            worst[seed] = index

    def priority(seed: int) -> float:
        return candidates[worst[seed]][1] * _DECAY ** spent[seed]

    seeds, chosen = nlargest(count, worst, key=priority), []
    for _ in range(count if seeds else 0):
        seed = max(seeds, key=priority)
        spent[seed] += 1
        chosen.append(worst[seed])
    return chosen

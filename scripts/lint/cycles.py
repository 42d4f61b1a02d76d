"""Finds the cycles of a graph."""
import graphlib
from collections.abc import Iterable, Iterator, Mapping


def cycles(graph: Mapping[str, Iterable[str]]) -> Iterator[list[str]]:
    """Each is a list like [a, b, a], where a node needs the next one.

    No two share an edge, so mending one may show another.
    """
    needs = {node: sorted(graph[node]) for node in sorted(graph)}
    while True:
        try:
            graphlib.TopologicalSorter(needs).prepare()
            return
        except graphlib.CycleError as error:
            cycle = error.args[1][::-1]
        yield cycle
        for node, needed in zip(cycle, cycle[1:]):
            needs[node].remove(needed)

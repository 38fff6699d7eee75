"""The path by which each site is fed. Together the paths form trees, rooted at core sites and dishes.

A feeder is whatever brings traffic to a site. Feeders are numbered through the links, and then the dishes.
"""

import functools
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from entities.arrays import Bools, Floats, Ints
from entities.backhaul.plant import Plant

CUT_OFF = -1
_ROOT = -1  # the node behind every core site and dish
REMEMBERED_STATES = 8  # a fade or a failure often returns the network to a state that it was just in


class Routes(NamedTuple):
    """The first three arrays list the queues that have a path, each followed by all that it relays to."""

    queue: Ints
    feeder: Ints
    """The last step of the queue's path."""
    end: Ints
    """The entry after the last one that goes through that feeder."""
    source: Ints
    """By queue: the site at which its path starts, or `CUT_OFF`."""
    by_satellite: Bools
    """By queue."""

    def loads(self, per_queue: Floats, feeders: int) -> Floats:
        """The total that goes through each feeder."""
        running = np.concatenate([[0], np.cumsum(per_queue[self.queue])])
        loads = np.zeros(feeders)
        loads[self.feeder] = running[self.end] - running[:-1]
        return loads


class Router:
    """Fewest hops from any core site, and among those the shortest. A dish counts as `dish_cost_hops`."""

    def __init__(self, plant: Plant, dish_cost_hops: float | None) -> None:
        self._links, self._is_core = len(plant.table.names), plant.is_core
        self._queue_of_site = np.cumsum(~plant.is_core) - 1
        self._graph = graph = nx.DiGraph()
        # All the lengths together weigh less than one hop, so they only break ties.
        per_m = 1 / (plant.graph.size(weight="length_m") + 1)
        for tx, rx, edge in plant.graph.edges(data=True):
            if not plant.is_core[rx]:
                graph.add_edge(tx, rx, feeder=edge["link"], cost=1 + per_m * edge["length_m"])
        graph.add_node(_ROOT)
        for dish, site in enumerate(plant.dish_site.tolist()):
            graph.add_edge(
                _ROOT, site, feeder=self._links + dish, cost=dish_cost_hops or len(plant.is_core) + 1
            )
        graph.add_edges_from(
            ((_ROOT, site) for site in np.flatnonzero(plant.is_core).tolist()), feeder=None, cost=0
        )
        self._remembered = functools.lru_cache(REMEMBERED_STATES)(self._route)

    def routes(self, usable: Bools) -> Routes:
        """Over the usable feeders."""
        return self._remembered(usable.tobytes())

    def _route(self, usable: bytes) -> Routes:
        def cost(_start: int, _end: int, edge: dict[str, Any]) -> float | None:
            return edge["cost"] if edge["feeder"] is None or usable[edge["feeder"]] else None

        _, paths = nx.single_source_dijkstra(self._graph, _ROOT, weight=cost)
        # In sorted order, each path is followed at once by all that extend it.
        ordered = sorted(path for site, path in paths.items() if site != _ROOT and not self._is_core[site])
        size = dict.fromkeys(paths, 1)
        for path in reversed(ordered):
            size[path[-2]] += size[path[-1]]
        rows = [
            (path[-1], self._graph[path[-2]][path[-1]]["feeder"], size[path[-1]], path[1]) for path in ordered
        ]
        site, feeder, sizes, start = np.array(rows, dtype=np.int64).reshape(-1, 4).T.copy()
        queue = self._queue_of_site[site]
        source = np.full(self._queue_of_site[-1] + 1, CUT_OFF)
        source[queue] = start
        by_satellite = (source != CUT_OFF) & ~self._is_core[source]
        return Routes(queue, feeder, np.arange(len(queue)) + sizes, source, by_satellite)

"""The built-in ways to find strongly connected components."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from netting_engine.arrays import Indices
from netting_engine.graph import DebtGraph


class Scipy:
    """SciPy's compiled search: the fastest."""

    def components(self, graph: DebtGraph) -> Indices:
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import connected_components

        shape = (graph.company_count, graph.company_count)
        links = csr_array((np.ones(graph.edge_count, bool), (graph.debtors, graph.creditors)), shape=shape)
        return connected_components(links, connection="strong")[1]


class Tarjan:
    """Tarjan's algorithm, from networkx."""

    def components(self, graph: DebtGraph) -> Indices:
        import networkx

        return _numbered(networkx.strongly_connected_components(as_networkx(graph)), graph)


class Kosaraju:
    """Kosaraju's algorithm, from networkx."""

    def components(self, graph: DebtGraph) -> Indices:
        import networkx

        return _numbered(networkx.kosaraju_strongly_connected_components(as_networkx(graph)), graph)


def as_networkx(graph: DebtGraph) -> Any:
    """A networkx.DiGraph whose nodes are the company numbers."""
    import networkx

    digraph = networkx.DiGraph()
    digraph.add_nodes_from(range(graph.company_count))
    digraph.add_edges_from(zip(graph.debtors.tolist(), graph.creditors.tolist(), strict=True))
    return digraph


def _numbered(components: Iterable[set[int]], graph: DebtGraph) -> Indices:
    numbers = np.empty(graph.company_count, np.int64)
    for number, members in enumerate(components):
        numbers[list(members)] = number
    return numbers

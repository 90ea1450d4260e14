import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from commdet_spark.methods.affiliation.start.seeds import neighbourhood_conductance
from commdet_spark.methods.triangles.count import count_triangles
from tests.graphs import from_networkx, networks


@given(networks(), st.sampled_from([1, 5]))
def test_neighbourhood_conductance_equals_networkx(network, partitions):
    graph = from_networkx(network, partitions)
    conductance, minimal = neighbourhood_conductance(graph, count_triangles(graph).per_node)
    for u in network:
        closed = {u, *network[u]}
        if 0 < nx.volume(network, closed) < 2 * network.number_of_edges():
            assert conductance[u] == pytest.approx(nx.conductance(network, closed))
        assert minimal[u] == all(conductance[u] <= conductance[v] for v in network[u])

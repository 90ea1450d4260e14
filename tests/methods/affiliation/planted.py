"""Communities of 25 nodes among random edges, with or without outsiders and weights."""

import numpy as np
import pandas as pd

SIZE = 25


def planted(members, nodes, stray_degree, inside=0.4, seed=0):
    """Arcs, with each pair once and a column that marks the true ones. And the truth."""
    random, (u, v) = np.random.default_rng(seed), np.triu_indices(nodes, 1)
    together = (u // SIZE == v // SIZE) & (v < members)
    true = together & (random.random(len(u)) < inside)
    kept, turned = (
        true | (random.random(len(u)) < stray_degree / nodes),
        random.random(len(u)) < 0.5,
    )
    edges = {"src": np.where(turned, v, u), "dst": np.where(turned, u, v), "true": true}
    truth = pd.DataFrame({"node": np.arange(members), "community": np.arange(members) // SIZE})
    return pd.DataFrame(edges)[kept].reset_index(drop=True), truth


def weighted(edges, true, stray):
    return edges[["src", "dst"]].assign(weight=np.where(edges.true, true, stray))


def attributes(truth, nodes):
    """Half of the members have their community's, and each node has a random one."""
    noise = np.random.default_rng(0).integers(truth.community.max() + 1, size=nodes)
    rows = pd.DataFrame({"node": np.arange(nodes), "community": noise})
    return pd.concat([truth[::2], rows]).rename(columns={"community": "attribute"})

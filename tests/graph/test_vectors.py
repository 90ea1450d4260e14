"""Vectors in pieces against NumPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from commdet_spark.core.arrays import shortest
from commdet_spark.core.coding import coded
from commdet_spark.engines.threads.engine import ThreadEngine
from commdet_spark.graph.vectors.lookups import assigned, first_alike, sums_before, take, tally
from commdet_spark.graph.vectors.vector import Axis, each, here, stored

KEYS = st.lists(st.integers(0, 30), min_size=1, max_size=60).map(np.array)
HALVES_ALIKE = st.integers(0, 99).map(lambda upper: upper << 32)
STEPS = st.integers(1, 70)


def spread(values, step, engine=None):
    return each(np.take, values, Axis(engine or ThreadEngine(1), len(values), step).arange())


@given(st.lists(st.integers(-(2**63), 2**63 - 1) | st.integers(0, 9) | HALVES_ALIKE, max_size=200))
def test_codes_go_by_first_appearance(keys):
    firsts, codes = coded(np.array(keys, np.int64))
    distinct = list(dict.fromkeys(keys))
    assert firsts.tolist() == [keys.index(key) for key in distinct]
    assert codes.tolist() == [distinct.index(key) for key in keys]


@given(st.lists(st.integers(-300, 2**33) | st.sampled_from([127, 128, 0.5, 1e300]), max_size=5))
def test_the_shortest_type_loses_nothing(values):
    assert shortest(np.array(values, float)).tolist() == values


@given(KEYS, STEPS, STEPS)
def test_lookups_agree_with_numpy(keys, step, other):
    vector, table, values = spread(keys, step), np.arange(31) ** 2, np.arange(len(keys)) % 5
    assert np.array_equal(here(take(spread(table, other), vector)), table[keys])
    for axis in (Axis(vector.axis.engine, 31, other), Axis(vector.axis.engine, 31)):
        sums = tally(vector, spread(values, step), axis)
        assert np.array_equal(here(sums), np.bincount(keys, values, 31))
        assert np.array_equal(here(tally(vector, True, axis, assigned)), np.isin(range(31), keys))
    assert here(first_alike(vector)).tolist() == [list(keys).index(key) for key in keys]
    before = [values[keys < k].sum() + values[:i][keys[:i] == k].sum() for i, k in enumerate(keys)]
    assert here(sums_before(spread(values, step), vector)).tolist() == before


def test_numpy_cannot_gather_a_vector_unasked():
    with pytest.raises(TypeError, match="in the partitions"):
        np.bincount(spread(np.arange(5), 2))


def test_a_stored_vector_has_no_lineage(engine, nothing_shared):
    order = np.random.default_rng(0).permutation(20)
    vector = spread(order, 10, engine)
    found = stored(take(vector, vector) + 1)
    assert np.array_equal(here(found), order[order] + 1)
    (shards,) = found.sources.values()
    assert b"Shuffled" not in shards.rdd.toDebugString()

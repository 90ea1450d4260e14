"""Adding up by key, with a slot for each key and with a hash table."""

from collections import Counter

import numba
import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from commdet_spark.graph.rows import add_up, table_size


@numba.njit
def added_up(keys, weights, first, end, table, bound):
    return add_up(keys, weights, first, end, table, 1, bound)


@settings(max_examples=60)
@given(
    st.sampled_from([1, 50, 1024, 1025, 2**17, 2**17 + 1, 2**31 - 1]),
    st.lists(st.sampled_from([0, 1, 7, 511, 512, 3000]), min_size=1, max_size=5),
    st.integers(0, 2**32),
)
def test_rows_that_share_a_table_add_up_as_in_a_dictionary(bound, lengths, seed):
    random, table = np.random.default_rng(seed), np.zeros(table_size(max(lengths), bound), np.int64)
    keys, weights, first = np.empty(sum(lengths), np.int32), np.empty(sum(lengths)), 0
    known = np.append(random.integers(bound, size=2000), [0, bound - 1])
    for length in lengths:
        row, expected = slice(first, first + length), Counter()
        keys[row], weights[row] = random.choice(known, length), random.integers(-3, 4, length)
        for key, weight in zip(keys[row], weights[row], strict=True):
            expected[key] += weight
        end = added_up(keys, weights, first, row.stop, table, bound)
        assert [*zip(keys[first:end], weights[first:end], strict=True)] == [*expected.items()]
        first = end

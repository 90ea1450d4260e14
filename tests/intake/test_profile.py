import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from commdet_spark.intake.columns.evidence import judge_column, judge_pair
from commdet_spark.intake.columns.profile import profile_of
from commdet_spark.intake.ids import hashes_of, narrowed

CELLS = st.sampled_from(["7", "7.0", "007", "-3", "0.5", "", "a", "a much longer name", "é"])


@given(st.lists(st.tuples(CELLS, CELLS), min_size=2), st.integers(1, 5))
def test_a_profile_is_the_same_for_any_split_and_counts_as_sets_do(rows, parts):
    def profile(some):
        return profile_of(
            {at: narrowed(pa.array([row[at] for row in some], pa.string())) for at in (0, 1)},
            ["", ""],
        )

    merged = profile(rows[::parts])
    for start in range(1, parts):
        merged = merged.merged(profile(rows[start::parts]))
    cells = [[cell.removesuffix(".0").removeprefix("00") for cell in row] for row in rows]
    for at in (0, 1):
        found = dict(zip(merged.columns[at].values, merged.columns[at].counts, strict=True))
        assert found == pd.Series([row[at] for row in cells if row[at]]).value_counts().to_dict()
    assert merged.equal[0, 1] == sum(a == b != "" for a, b in cells)


def test_the_overlap_of_large_columns_is_estimated_closely():
    random = np.random.default_rng(0)
    a, b = random.integers(0, 60_000, 300_000), random.integers(30_000, 90_000, 300_000)
    profile = profile_of({0: pa.array(a), 1: pa.array([*map(str, b[1:]), "x"])}, ["", ""])
    columns = tuple(judge_column("", profile.columns[at], profile.rows) for at in (0, 1))
    assert columns[0].distinct == pytest.approx(len(set(a)), rel=0.1)
    assert judge_pair((0, 1), columns, profile).shared == pytest.approx(len({*a} & {*b}), rel=0.15)


@given(st.sets(st.text(max_size=30) | st.integers(-(2**62), 2**62).map(str), min_size=1))
def test_different_ids_have_different_hashes_wherever_they_stand(texts):
    texts = sorted(texts)
    hashes = hashes_of(pa.array(["pad", *texts])[1:]).tolist()
    assert hashes == [hashes_of(narrowed(pa.array([text])))[0] for text in texts]
    assert len(set(hashes)) == len(texts)

from itertools import pairwise, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from graphfx.nodes._dsp.paths import best_ridge, likeliest_path, on_or_off

# Whole numbers, so that sums are exact and ties are common.
SCORES = arrays(float, st.tuples(st.integers(1, 4), st.integers(1, 4)), elements=st.integers(-5, 5), fill=st.nothing())
COSTS = st.integers(0, 6)


@settings(max_examples=60)
@given(SCORES, st.dictionaries(st.integers(-4, 4), COSTS), st.data())
def test_no_path_beats_the_likeliest(scores, moves, data):
    (steps, states), moves = scores.shape, moves | {0: 0}
    jump_costs = data.draw(arrays(float, steps, elements=COSTS | st.just(np.inf)))
    before = data.draw(st.none() | st.integers(0, states - 1))

    def total(path):
        changes = pairwise([path[0] if before is None else before, *path])
        paid = [min(moves.get(old - new, np.inf), jump) for (old, new), jump in zip(changes, jump_costs, strict=True)]
        return scores[range(steps), path].sum() - sum(paid)

    best = max(map(total, product(range(states), repeat=steps)))
    assert total(likeliest_path(scores, jump_costs, before, moves)) == best


@settings(max_examples=60)
@given(SCORES, st.integers(0, 4), COSTS)
def test_no_run_of_steps_beats_the_best_ridge(scores, reach, step_cost):
    steps, states = scores.shape

    def total(first, path):
        moves = np.abs(np.diff(path))
        gathered = scores[first + np.arange(len(path)), path].sum()
        return gathered - step_cost * moves @ moves if np.all(moves <= reach) else -np.inf

    runs = [(first, length) for first in range(steps) for length in range(1, steps - first + 1)]
    best = max(total(first, path) for first, length in runs for path in product(range(states), repeat=length))
    claimed, first, path = best_ridge(scores, reach, step_cost)
    assert claimed == total(first, path) == best


@pytest.mark.parametrize("log_odds", [[], [0], [-9, 4, -9], [2, 0, -9], [-9, 0, 2]])
def test_what_only_just_pays_for_its_edges_is_off(log_odds):
    assert on_or_off(np.array(log_odds, float), 2).tolist() == [False] * len(log_odds)

"""The likeliest sequence of hidden states (Viterbi 1967), whose scores are log-likelihoods (steps, states).

`moves` says from where a state can be reached, as a distance along the row of states, and at what cost. Of two
equally good ways to a state, the one listed first is taken.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._compiled import compiled

Scores = NDArray[np.floating]
Path = NDArray[np.intp]


@compiled
def _add_up(scores: Scores, offsets: Path, costs: Scores, jump_costs: Scores, totals: Scores, leaders: Path) -> None:
    """Row n of `totals` gets the best sum that ends in each state before step n, and `leaders` the best state."""
    steps, states = scores.shape
    for step in range(steps):
        before, now = totals[step], totals[step + 1]
        if jump_costs[step] < np.inf:
            for state in range(states):
                if before[state] > before[leaders[step]]:
                    leaders[step] = state
            for state in range(states):
                now[state] = before[leaders[step]] - jump_costs[step]
        for move in range(offsets.size):
            sources, targets, cost = before[max(offsets[move], 0) :], now[max(-offsets[move], 0) :], costs[move]
            for index in range(states - abs(offsets[move])):
                targets[index] = max(targets[index], sources[index] - cost)
        for state in range(states):
            now[state] += scores[step, state]


@compiled
def _trace_back(totals: Scores, offsets: Path, costs: Scores, jump_costs: Scores, leaders: Path, path: Path) -> None:
    """From the last state of `path`. To note the origin of every state on the way there would not vectorise."""
    for step in range(path.size - 1, 0, -1):
        best = -np.inf
        for move in range(offsets.size):
            origin = path[step] + offsets[move]
            if 0 <= origin < totals.shape[1] and totals[step, origin] - costs[move] > best:
                best, path[step - 1] = totals[step, origin] - costs[move], origin
        if totals[step, leaders[step]] - jump_costs[step] > best:
            path[step - 1] = leaders[step]


def _viterbi(scores: Scores, moves: Mapping[int, float], jump_costs: ArrayLike, totals: Scores, least: int) -> Path:
    """The best path of at least `least` steps. `totals` comes with what a path has that begins at each place."""
    offsets, costs = np.array(list(moves), np.intp), np.array(list(moves.values()), totals.dtype)
    jumps, leaders = np.full(len(scores), jump_costs, totals.dtype), np.zeros(len(scores), np.intp)
    _add_up(np.require(scores, totals.dtype, ["C", "W"]), offsets, costs, jumps, totals, leaders)
    further, last_state = divmod(int(totals[least:].argmax()), totals.shape[1])
    path = np.full(least + further, last_state, np.intp)
    _trace_back(totals, offsets, costs, jumps, leaders, path)
    return path


def likeliest_path(
    scores: Scores, jump_costs: ArrayLike = np.inf, before: int | None = None, moves: Mapping[int, float] | None = None
) -> Path:
    """The state at each step, after the state `before`. Any state can be jumped to, at the cost for that step."""
    totals = np.full((len(scores) + 1, scores.shape[1]), -np.inf)
    totals[0, slice(None) if before is None else before] = 0
    return _viterbi(scores, moves or {0: 0}, jump_costs, totals, least=len(scores))


def best_ridge(scores: Scores, reach: int, step_cost: float) -> tuple[float, int, Path]:
    """The run of steps whose scores sum highest, less `step_cost` times each move squared: sum, first step, states."""
    totals = np.zeros((len(scores) + 1, scores.shape[1]), np.float32)
    moves = {offset: step_cost * offset**2 for offset in range(reach, -reach - 1, -1)}
    path = _viterbi(scores, moves, np.inf, totals, least=1)
    along = totals[1 + np.arange(path.size), path]
    carried = along[:-1] - (step_cost * np.diff(path) ** 2).astype(np.float32)
    first = int(np.flatnonzero(np.append(True, carried <= 0))[-1])  # Where the past was last worth nothing.
    return float(along[-1]), first, path[first:]


def on_or_off(log_odds: Scores, switch_cost: float, end_cost: float = 0) -> NDArray[np.bool_]:
    """Whether something is there at each step. To be there at the first or the last step costs `end_cost`."""
    scores = np.column_stack([np.zeros(log_odds.size), log_odds])
    scores[:1, 1] -= end_cost
    scores[-1:, 1] -= end_cost
    return np.asarray(likeliest_path(scores, moves={-1: switch_cost, 0: 0, 1: switch_cost}) == 1)  # A tie is off.

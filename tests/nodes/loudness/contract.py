import numpy as np

from graphfx.nodes.loudness import PlanLoudness
from tests.contract.material import Case, two_instruments


def loud_then_quiet(rate, seconds):
    half = two_instruments(rate, seconds / 2)
    return np.hstack([half, half / 5])


_LIMITED = {"target_lufs": -9}

CASES = {
    "limited_gain": Case(inputs={"gain": lambda audio: PlanLoudness(**_LIMITED)(audio)}),
    "plan_loudness": Case(params=_LIMITED),
    "loudness": Case(params=_LIMITED, exempt=("level",)),
    # Loud enough to stay above the gate at -70 LUFS when the contract turns it down.
    "level_talkers": Case(lambda rate, seconds: 8 * loud_then_quiet(rate, seconds), seconds=3),
    "podcast": Case(
        loud_then_quiet,
        seconds=3,
        exempt=("level",),
        alternatives={"ceiling_db": -20, "max_gain_db": 0},
        passed_on=(
            *("mix", "shorten_pauses", "longest_s"),
            *(f"{stage}{ending}" for stage in ("debleed", "deplosive", "deess") for ending in ("", "_amount")),
        ),
    ),
}

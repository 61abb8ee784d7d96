import numpy as np

from tests.contract.material import Case, two_instruments
from tests.nodes.clicks.signals import clicked


def hissing_and_clicking(rate, seconds):
    pause = 0.004 * np.random.default_rng(1).standard_normal((2, round(0.4 * seconds * rate)))
    music = clicked(two_instruments(rate, seconds), rate)[0][:, pause.shape[1] :]
    return np.concatenate([pause, music], axis=1)


_WORN = Case(hissing_and_clicking, seconds=2.5, alternatives={"max_snr_db": 0})

CASES = {"diagnose": _WORN, "preset:diagnose": _WORN, "restore": _WORN}

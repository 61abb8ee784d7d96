import numpy as np

from tests.contract.material import Case
from tests.nodes.mouth.signals import placed, ringing, sibilant, with_sibilants


def close_talker(rate, seconds):
    """Stereo, with a strong and a mild case of each fault."""
    heard = with_sibilants(0.2 * sibilant(rate), [0.5], rate, seconds)
    for height, start_s in ((1, 0.1), (0.3, 1.0)):
        heard += placed(height * ringing(45, 0.08, rate), [start_s], rate, heard.size)
        heard += placed(height / 3 * ringing(3000, 0.003, rate), [start_s + 0.2], rate, heard.size)
    return np.stack([heard, 0.5 * heard])


CASES = {
    name: Case(close_talker, alternatives={"sensitivity_db": -24})
    for name in ("pop_share", "sibilant_share", "deplosive", "deess", "mouth_click_repair")
}

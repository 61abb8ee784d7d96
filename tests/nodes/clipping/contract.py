import numpy as np

from tests.contract.material import Case, two_instruments


def clipped(rate, seconds):
    """Dithered, so that the meter's least share applies."""
    audio = two_instruments(rate, seconds).clip(-0.15, 0.15)
    return audio + 2e-5 * np.random.default_rng(0).uniform(-1, 1, audio.shape)


def _damage(audio):
    from graphfx.nodes.clipping import ClippingDetector, ClippingMeter

    return ClippingDetector()(audio, ClippingMeter()(audio))


CASES = {
    "clipping_meter": Case(clipped, alternatives={"min_percent": 90}),
    "clipping_detector": Case(clipped),
    "social_declip": Case(clipped, seconds=0.6, alternatives={"max_gap_ms": 0.2}, inputs={"damage": _damage}),
    "declip": Case(clipped, seconds=0.6, alternatives={"min_percent": 90, "max_gap_ms": 0.2}),
}

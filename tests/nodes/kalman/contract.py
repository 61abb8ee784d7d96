from tests.contract.material import Case, two_instruments


def one_channel_with_a_click(rate, seconds):
    audio = two_instruments(rate, seconds)[:1]
    audio[0, audio.size // 10] += 0.3
    return audio


HISS = Case(one_channel_with_a_click)
CLICKS = Case(one_channel_with_a_click, alternatives={"click_threshold": 1000})

CASES = {"extended_kalman": CLICKS, "denoise-kalman": CLICKS, "particle_kalman": HISS, "denoise-particle": HISS}

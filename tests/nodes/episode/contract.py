import numpy as np

from graphfx import Audio, Estimator, Finding, Timeline
from graphfx.nodes.episode import ChannelLevelMeter, Cuts, MixPlan
from tests.contract.material import Case
from tests.nodes.episode.signals import RATE, bleed_of, hiss


def two_microphones(rate, seconds):
    """Bursts of noise take turns, with a pause between them. The second microphone is 6 dB lower."""
    place = np.arange(round(rate * seconds)) / (rate * seconds)
    own = 0.1 * np.random.default_rng(0).standard_normal((2, place.size)) * [place < 0.35, place > 0.65]
    return (own + bleed_of(own, rate) + hiss(own.shape, 30)) * [[1], [0.5]]


class AllSpeech(Estimator):
    def observe(self, audio: Audio) -> None:
        pass

    def result(self) -> Timeline:
        return Timeline(findings=[Finding(kind="speech", start_s=0, end_s=60)])


class TwoTalkers(AllSpeech):
    def result(self) -> MixPlan:
        return MixPlan(mix=True, talkers=[[1], [2]])


class TalkerAndMusic(AllSpeech):
    def result(self) -> MixPlan:
        return MixPlan(mix=True, talkers=[[1]], music=[[2]])


class TwoCuts(AllSpeech):
    def result(self) -> Cuts:
        return Cuts(spans_s=[(0.1, 0.3), (0.32, 0.6)])


def case(**rest):
    return Case(two_microphones, rate=RATE, seconds=2, **rest)


_SHORT = {"longest_s": 0.2}

CASES = {
    "find_microphones": case(),
    "cancel_bleed": case(),
    "debleed": case(),
    "plan_mix": case(inputs={"speech": AllSpeech()}, alternatives={"mix": "off"}),
    "choose_episode_stages": case(alternatives={"shorten_pauses": "on"}),
    "keep_music": case(inputs={"plan": TalkerAndMusic()}),
    "balance_talkers": case(inputs={"plan": TwoTalkers(), "levels": ChannelLevelMeter()}),
    "mix_tracks": case(inputs={"plan": TwoTalkers()}),
    "apply_cuts": case(inputs={"cuts": TwoCuts()}),
    "find_long_pauses": case(params=_SHORT),
    "shorten-pauses": case(params=_SHORT, exempt=("rate", "timing")),
}

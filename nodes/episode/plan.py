"""Decides whether a recording is tracks to mix, what each track is, and which stages of an episode run."""

from typing import Any, Literal

from pydantic import Field

from graphfx import Function, Timeline, Value

from .microphones import Channel, Microphones, Track
from .pauses import Longest

Stage = Literal["on", "off"]
Mode = Literal["auto", "on", "off"]

_TALK_SHARE, _MUSIC_SHARE = 0.7, 0.25  # Of a track's moments that are speech: above the one, and below the other.
_SURROUND_CHANNELS = 5


class EpisodeStages(Value):
    """Which of the stages run that do not depend on the recording."""

    deplosive: bool = True
    deess: bool = True
    shorten_pauses: bool = False


def _stage(what: str) -> Any:
    return Field(default="on", description=f"Whether to {what}.")


class ChooseEpisodeStages(Function):
    """Switches the stages of an episode on and off."""

    deplosive: Stage = _stage("take out breath pops")
    deess: Stage = _stage("tame harsh sibilants")
    shorten_pauses: Mode = Field(
        default="auto", description="Whether to cut long silences down: if longest_s is set, always, or never."
    )
    longest_s: Longest = None

    def process(self) -> EpisodeStages:
        shortens = self.longest_s is not None if self.shorten_pauses == "auto" else self.shorten_pauses == "on"
        return EpisodeStages(deplosive=self.deplosive == "on", deess=self.deess == "on", shorten_pauses=shortens)


class MixPlan(Value):
    """What becomes of each channel. Each track is one channel, or the left and right of a pair."""

    mix: bool = False
    narrows: bool = Field(default=False, description="Whether the mix has fewer channels than the recording.")
    debleed: bool = False
    talkers: list[list[Channel]] = Field(default=[])
    music: list[list[Channel]] = Field(default=[], description="Tracks that are neither cleaned nor levelled.")
    notes: list[str] = Field(default=[])

    def describe(self) -> str:
        return "\n".join(self.notes)


def _speech_share(track: Track, speech: Timeline) -> float:
    spans = [it for it in speech.of("speech") if it.channel in (None, *track.channels)]
    are_speech = [any(it.start_s <= time_s <= it.end_s for it in spans) for time_s in track.moments_s]
    return sum(are_speech) / max(len(are_speech), 1)


def _paired(tracks: list[list[int]]) -> list[list[int]]:
    """Music in two neighbouring channels is stereo, however wide it is."""
    paired: list[list[int]] = []
    for channels in tracks:
        if paired and len(channels) == 1 and paired[-1] == [channels[0] - 1]:
            paired[-1] = [*paired[-1], *channels]
        else:
            paired.append(channels)
    return paired


def _named(tracks: list[list[int]]) -> str:
    names = ", ".join("+".join(map(str, channels)) for channels in tracks)
    return f"channel{'s' * (sum(map(len, tracks)) > 1)} {' and '.join(names.rsplit(', ', 1))}"


class PlanMix(Function):
    """Tells talkers' tracks, which are to be mixed, from a finished stereo or surround recording, which is not."""

    mix: Mode = Field(
        default="auto", description="Whether to mix the channels: if they are talkers' tracks, always, or never."
    )
    debleed: Stage = _stage("take the talkers out of each other's microphones")

    def process(self, microphones: Microphones, speech: Timeline) -> MixPlan:
        shares = [(track.channels, _speech_share(track, speech)) for track in microphones.tracks]
        talkers = [channels for channels, share in shares if share >= _MUSIC_SHARE]
        music = _paired([channels for channels, share in shares if share < _MUSIC_SHARE])
        # Talk and music in the same two channels are a finished programme, and one talker among many is a film's.
        is_finished = microphones.channels == 2 and any(_MUSIC_SHARE <= share < _TALK_SHARE for _, share in shares)
        is_finished |= microphones.channels >= _SURROUND_CHANNELS and len(talkers) == 1 and bool(music)
        are_tracks = microphones.are_separate and bool(talkers) and not is_finished
        if self.mix == "on" and not are_tracks:
            are_tracks, music = microphones.channels > 1, []
            talkers = [[it] for track in microphones.tracks for it in track.channels]
        if not are_tracks:
            advice = "the channels differ, but not as talkers' tracks do, and were not mixed (mix=on does that)"
            return MixPlan(notes=[advice] * (microphones.are_separate and self.mix == "auto"))
        notes = [f"talk in {_named(talkers)}"] * bool(talkers) + [f"music in {_named(music)}"] * bool(music)
        debleed = self.debleed == "on" and microphones.has_bleed
        mix = self.mix != "off"
        narrows = mix and microphones.channels > 2
        return MixPlan(mix=mix, narrows=narrows, debleed=debleed, talkers=talkers, music=music, notes=notes)

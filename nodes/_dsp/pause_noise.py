"""What a recording's pauses tell of its carrier: the disc or tape, and the equipment that played it."""

from collections.abc import Iterator
from itertools import compress
from typing import Annotated, NamedTuple, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from graphfx import Finding, Power, Stream, Timeline, Value

from .noise_profile import NoiseProfile

SHALLOW_DB = -14
"""A pause that is less far below the recording is as often a quiet passage of the music."""

NO_POWER = np.float32(1e-30)
MOST_SPANS = 128
MOST_CLICKS = 256
_BEYOND_DOUBT = 0.97
_FAR_LOUDER_DB = 10
_TWO_TURNS_S = 3.6  # Of an LP, whose noise swells and pops as it goes round.
_TRUST_IN_DOUBT = 2 / 3  # For brief or shallow pauses.
_CRACKLE_CLICKS_A_SECOND = 10
_LOUDEST = 3  # Times the power in the pause. A floor that is tracked higher than that is music.


class Surface(BaseModel):
    """What the pauses of one carrier show, besides the spectrum of each channel's noise."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    pauses_s: float = Field(gt=0, description="How long they last together.")
    click_heights: list[float] = Field(max_length=MOST_CLICKS, description="Of the highest clicks in all channels.")
    crackle_db: float = Field(description="The power of all the clicks, relative to the recording's.")
    mid_shares: list[Annotated[float, Field(ge=0, le=1)]] = Field(
        description="In stereo, the share of the noise that is in the channels' sum, at each point of the profile."
    )


class Carrier(NamedTuple):
    finding: Finding
    profile: NoiseProfile
    surface: Surface | None

    @property
    def trust(self) -> float:
        """How far the pauses outrank the networks, from 0 to 1.

        Two turns of a disc, well below the music, leave the networks nothing to add. Loud crackle swells and fades with
        each turn, which the networks follow even under music and a pause cannot.
        """
        if self.surface is None:
            return _TRUST_IN_DOUBT
        if self.finding.size is None or self.finding.size <= SHALLOW_DB:
            return 1 if self.surface.pauses_s >= _TWO_TURNS_S else _TRUST_IN_DOUBT
        crackles = len(self.surface.click_heights) > _CRACKLE_CLICKS_A_SECOND * self.surface.pauses_s
        return 0 if crackles else _TRUST_IN_DOUBT


class PauseNoise(Value):
    """The noise, clicks and hum that lie bare in a recording's pauses, and how far each carrier reaches."""

    timeline: Timeline = Field(default=Timeline(), description="Where that noise is, with a finding for each carrier.")
    profiles: list[NoiseProfile] = Field(default=[], max_length=MOST_SPANS, description="One for each finding.")
    surfaces: list[Surface] = Field(default=[], max_length=MOST_SPANS, description="One for each finding, if known.")
    faults: Timeline = Field(default=Timeline(), description="The clicks and hum that the pauses hold.")

    def describe(self) -> str:
        return self.timeline.describe() or "no pause shows noise"

    def beyond_doubt(self) -> Self:
        """Without the carriers that rest on one pause alone, which may be leader tape or a rest in the music."""
        return self._only([it.confidence >= _BEYOND_DOUBT for it in self.timeline.findings])

    def agreeing_with(self, timeline: Timeline | None) -> Self:
        """Without the carriers on which a timeline has quite other noise. Their pauses were leader, or music."""
        found = timeline.of("noise") if timeline else []
        return self._only([not any(differ(it, paused) for it in found) for paused in self.timeline.findings])

    def cut(self, start_s: float, end_s: float) -> Self:
        """As it holds for that stretch of the recording, with times counted from the stretch's start."""
        kept = self._only([it.start_s < end_s and it.end_s > start_s for it in self.timeline.findings])
        moved = {"timeline": kept.timeline.cut(start_s, end_s), "faults": self.faults.cut(start_s, end_s)}
        return kept.model_copy(update=moved)

    def _only(self, are_kept: list[bool]) -> Self:
        return type(self)(
            timeline=self.timeline.model_copy(update={"findings": list(compress(self.timeline.findings, are_kept))}),
            profiles=list(compress(self.profiles, are_kept)),
            surfaces=list(compress(self.surfaces, are_kept)),
            faults=self.faults,
        )


def differ(noise: Finding, paused: Finding) -> bool:
    return drowns(noise, paused) or drowns(paused, noise)


def drowns(noise: Finding, other: Finding) -> bool:
    """Whether the one noise is far louder than the other, in a time that they share."""
    if noise.size is None or other.size is None or noise.end_s <= other.start_s or noise.start_s >= other.end_s:
        return False
    return noise.size > other.size + _FAR_LOUDER_DB


def carriers_in(block: Stream, pause_noise: PauseNoise) -> Iterator[tuple[slice, slice, Carrier]]:
    """Each carrier that reaches into a block, after its channels and steps there."""
    for index, (finding, profile) in enumerate(zip(pause_noise.timeline.findings, pause_noise.profiles, strict=False)):
        first = max(int(finding.start_s / block.step_s) - block.start, 0)
        stop = min(int(finding.end_s / block.step_s) + 3 - block.start, block.steps)  # Frames outlast the samples.
        rows = slice(finding.channel - 1, finding.channel) if finding.channel else slice(0, block.channels)
        if first < stop and rows.start < block.channels:
            surface = pause_noise.surfaces[index] if index < len(pause_noise.surfaces) else None
            yield rows, slice(first, stop), Carrier(finding, profile, surface)


def anchored(noise: Power, pause_noise: PauseNoise) -> Power:
    """A tracked floor, held near what the pauses showed."""
    floor = noise.data
    for rows, steps, carrier in carriers_in(noise, pause_noise):
        if carrier.trust:
            floor = floor.copy() if floor is noise.data else floor
            paused, tracked = carrier.profile.power(noise)[rows, None].astype(np.float32), floor[rows, steps]
            is_known = paused.max(axis=2, keepdims=True) > NO_POWER
            floor[rows, steps] = np.where(is_known, tracked.clip(paused, _LOUDEST * paused), tracked)
    return Power.like(noise, floor)


def surfaces_of(block: Stream, pause_noise: PauseNoise | None) -> list[Surface]:
    """Those of a block's fully trusted carriers if they cover all of its core, and otherwise none."""
    reached, surfaces = block.core.start, []
    for _, steps, carrier in carriers_in(block, pause_noise or PauseNoise()):
        if carrier.surface and carrier.trust == 1 and steps.start <= reached < min(steps.stop, block.core.stop):
            reached = steps.stop
            surfaces.append(carrier.surface)
    return surfaces if reached >= block.core.stop else []

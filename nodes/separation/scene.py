"""What kind of recording this is, how many sources it holds, and so which method suits it."""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from pydantic import Field, model_validator

from graphfx import MAX_SOURCES, Audio, Value

from .._dsp.dialogue_balance import DialogueBalance
from .._dsp.mixing_matrix import MixingMatrix
from ._arrays import Samples
from ._checks import close_microphones, directions_separate, inverse_magnifies
from ._directions import Fit, find_directions, keep_best, polish
from ._points import Points, likely_shifts
from ._report import checked_matrix, matrix_of
from ._sample import SampleEstimator, independent_channels, lack_of_channels
from ._songs import USE_STEMS, crowds_the_centre, sounds_like_music
from ._speech import sounds_like_speech
from .crowd import MOST_CHANNELS

Kind = Literal["panned", "delayed", "reverberant", "one_channel_speech", "one_channel"]
# A stored recipe opens only if its switch has a case for every choice, so `Kind` cannot grow.
Route = Literal[Kind, "microphone_array", "close_microphones", "dialogue"]

_LONGEST_DELAY_MS = 50  # Microphones up to 17 m apart.
_LAGS_TRIED = 6  # The highest peaks of GCC-PHAT.
_SHORTEST_COUNTED_S = 0.128  # Two of the shorter windows. In less, every point looks like a source that is alone.
_ASSUMED_SOURCES = _MOST_VOICES = 2  # What the shipped voice network separates.
_MANY_MICROPHONES, _MANY_SOURCES = 5, 4  # From either on, a demixing matrix does better than covariances.
_PUREST_SHARE = 0.2  # Of the points, on which closeness is judged.
_CLOSE_FIT_DB = 2.5  # Their median misfit over their impurity, which is 0 dB for a perfect direction.
_WORTH_OF_DELAYS_DB = 0.5  # The fall of the mean misfit that justifies a second parameter a source.
_DRY_QUANTILE, _DRY_MISFIT_DB = 0.1, -22  # In dry sound, a direction cancels that share of the points so far.
_NEGLIGIBLE_MISFIT = 1e-4  # Below -40 dB, the ratio of misfit to impurity says nothing.
_MOST_MAGNIFICATION = 2  # Stems with twice the mixture's power hold magnified ambience.


class Scene(Value):
    """How the sources reach the channels, and how many there are."""

    kind: Kind
    sources: int = Field(ge=1, le=MAX_SOURCES)
    count: Literal["given", "counted", "assumed"]
    reason: str = Field(max_length=500)
    route: Route = Field(description="The method that `separate` takes: that for the kind, or a more special one.")

    @model_validator(mode="before")
    @classmethod
    def _route_by_kind(cls, fields: Any) -> Any:
        return {"route": fields.get("kind"), **fields} if isinstance(fields, dict) else fields

    @property
    def method(self) -> str:
        return {
            "panned": "unmixing by pan",
            "delayed": "unmixing by level and delay",
            "reverberant": "unmixing at each frequency",
            "close_microphones": "unmixing at each frequency",
            "microphone_array": "unmixing at each frequency",
            "dialogue": "parting speech from its background",
            "one_channel_speech": "telling voices apart by their sound",
            "one_channel": "grouping spectral components",
        }[self.route]

    def describe(self) -> str:
        return f"method: {self.method}, because {self.reason}\nsources: {self.sources} ({self.count})"


@dataclass(frozen=True)
class _Model:
    """Directions, with or without delays, and how well they explain the recording."""

    fit: Fit
    delayed: bool
    misfit_db: float
    is_close: bool
    """Whether the purest points lie as near to a direction as their purity allows. In a room they do not."""
    is_dry: bool
    """Whether a good share of the points is nearly cancelled by a direction."""

    def suits(self, *, more_sources_than_channels: bool) -> bool:
        """Loose pans are a mix with reverb on it. Loose delays are a room, used only where nothing else would do."""
        if self.delayed:
            return self.is_close or (self.is_dry and more_sources_than_channels)
        return self.is_close or self.is_dry or more_sources_than_channels


def _model(points: Points, sources: int | None, shifts: list[int]) -> _Model:
    fit = find_directions(points, at_least=sources or 1, shifts=shifts)
    impurities = np.min([points.impurities(shift) for shift in {0, *(each.shift for each in fit.directions)}], axis=0)
    purest = impurities <= np.quantile(impurities, _PUREST_SHARE)
    misfits_db = 10 * np.log10(fit.misfits)
    excess = (fit.misfits + _NEGLIGIBLE_MISFIT) / (impurities + _NEGLIGIBLE_MISFIT)
    excess_db = 10 * np.log10(np.median(excess[purest]))
    is_dry = np.quantile(misfits_db, _DRY_QUANTILE) < _DRY_MISFIT_DB
    return _Model(fit, bool(shifts), float(misfits_db.mean()), bool(excess_db < _CLOSE_FIT_DB), bool(is_dry))


def _best_model(points: Points, sources: int | None) -> _Model:
    panned = _model(points, sources, [])
    if len(points.samples) > 2:
        return panned
    shifts = likely_shifts(points.samples, points.rate, max_delay_ms=_LONGEST_DELAY_MS, count=_LAGS_TRIED)
    delayed = _model(points, sources, sorted({0, *shifts}))
    return delayed if delayed.misfit_db < panned.misfit_db - _WORTH_OF_DELAYS_DB else panned


def _magnification(points: Points, matrix: MixingMatrix) -> float:
    """The power of the inverse's stems over the mixture's. It is about 1 if nothing sounds but the sources."""
    unmixing = np.linalg.pinv(matrix.array)
    return float(np.trace(unmixing @ points.covariances().real.mean(axis=0) @ unmixing.T))


def _is_one_direction(model: _Model, fit: Fit, channels: int) -> bool:
    """Whether all sound shares the only direction found. Delays, which hide others, are sought only in stereo."""
    if channels > 2:
        return bool(10 * np.log10(np.median(fit.misfits)) < _DRY_MISFIT_DB)
    return not model.delayed and (model.is_close or model.is_dry)


def _room_route(samples: Samples, rate: int, sources: int) -> Route:
    microphones = independent_channels(samples)
    if microphones > 2 and close_microphones(samples, rate) >= sources:
        return "close_microphones"
    suits_a_matrix = sources <= microphones and (microphones >= _MANY_MICROPHONES or sources >= _MANY_SOURCES)
    return "microphone_array" if suits_a_matrix or len(samples) > MOST_CHANNELS else "reverberant"


def _is_parted(samples: Samples, scene: Scene, matrix: MixingMatrix) -> bool:
    """Whether position gives each of the stereo recording's main sources a stem of its own."""
    if scene.route not in ("panned", "delayed") or matrix.approximate:
        return False
    return scene.route == "delayed" or not crowds_the_centre(samples, matrix)


class Findings(NamedTuple):
    scene: Scene
    matrix: MixingMatrix


class FindSources(SampleEstimator):
    """Counts the sources, finds their directions, and tells one-channel, panned, delayed and reverberant audio apart.

    The matrix is that of a panned or delayed recording. For any other it is all zeros. With a `balance` from
    `weigh_dialogue`, speech that position does not part from the rest takes the route for dialogue or for voices,
    and such music gets a warning.
    """

    sources: int | None = Field(
        default=None, ge=1, le=MAX_SOURCES, description="How many sources there are. Leave it out to count them."
    )
    check: bool = Field(
        default=False, description="Take it for a room unless the directions found really part the sources."
    )

    _balance: DialogueBalance | None
    _has_delays: bool = False

    def start(self, audio: Audio, balance: DialogueBalance | None = None) -> None:
        super().start(audio)
        self._balance = balance

    def observe(self, audio: Audio, balance: DialogueBalance | None = None) -> None:
        super().observe(audio)

    def result(self) -> Findings:
        samples = self._sample()
        if self.sources is None and samples.shape[1] < _SHORTEST_COUNTED_S * self._rate:
            return self._without_directions(samples, "one_channel", "the audio is too short to tell sources apart")
        scene, matrix = self._by_position(samples)
        is_stereo_crowd = scene.sources > len(matrix.gains) == 2  # As when a voice is laid over a panned band.
        is_exact = scene.kind == "panned" and not matrix.approximate
        is_placed = scene.route == "microphone_array" or ((is_exact or self._has_delays) and not is_stereo_crowd)
        if self._balance and not is_placed and self.sources in (None, _MOST_VOICES):
            scene = self._by_speech(scene, self._balance)
        could_be_a_song = len(samples) <= 2 and self.sources != 1 and not _is_parted(samples, scene, matrix)
        if self._balance and could_be_a_song and sounds_like_music(samples, self._rate, self._balance):
            self.warn(f"this sounds like a produced song, whose instruments position does not part. {USE_STEMS}")
        return Findings(scene, matrix)

    def _by_speech(self, scene: Scene, balance: DialogueBalance) -> Scene:
        if balance.is_dialogue:
            route, reason = "dialogue", "it holds speech over music or other sound"
        elif scene.route == "one_channel" and balance.is_mostly_speech:
            route, reason = "one_channel_speech", "position does not part the sources, and most of it is speech"
        else:
            return scene
        count = "given" if self.sources else "assumed"
        return scene.model_copy(update={"route": route, "reason": reason, "sources": _MOST_VOICES, "count": count})

    def _by_position(self, samples: Samples) -> Findings:
        if independent_channels(samples) < 2:
            lack = "the audio is silent" if not samples.any() else lack_of_channels(samples)
            return self._one_channel(samples, lack or "the channels differ only in level")
        points = Points(samples, self._rate)
        model = _best_model(points, self.sources)
        self._has_delays = model.delayed
        if not model.suits(more_sources_than_channels=(self.sources or 0) > len(samples)):
            return self._in_a_room(samples, "no level and delay fit a source at all frequencies, as happens in a room")
        fit = keep_best(points, model.fit, self.sources, delayed=model.delayed)
        if self.check and (objection := self._objection(points, model, fit)):
            return self._in_a_room(samples, objection)
        return self._by_direction(points, model, fit)

    def _objection(self, points: Points, model: _Model, fit: Fit) -> str | None:
        """Why unmixing by these directions would fail, if it would."""
        found, channels = len(fit.directions), len(points.samples)
        if self.sources == 1 or (found < 2 and _is_one_direction(model, fit, channels)):
            return None
        if not self.sources and not model.delayed and found > channels:
            return None  # A mix with reverb on it: the methods for rooms cannot count its sources.
        if found < 2 or not directions_separate(points, fit, self.sources or found):
            return "level and delay alone would leave the sources mixed, as happens in a room"
        inverted = model.delayed and model.is_close and found <= channels
        if inverted and inverse_magnifies(points, matrix_of(points, fit.directions, found, delayed=True)):
            return "unmixing by level and delay would magnify the noise"
        return None

    def _in_a_room(self, samples: Samples, why: str) -> Findings:
        assumed = min(independent_channels(samples), MAX_SOURCES)
        scene, matrix = self._without_directions(samples, "reverberant", why, assumed)
        return Findings(scene.model_copy(update={"route": _room_route(samples, self._rate, scene.sources)}), matrix)

    def _by_direction(self, points: Points, model: _Model, fit: Fit) -> Findings:
        if len(fit.directions) < 2 and self.sources != 1:
            return self._one_channel(points.samples, "no second direction stands out")
        sources = self.sources or len(fit.directions)
        differences = "level and arrival time" if model.delayed else "level alone"
        kind: Kind = "delayed" if model.delayed else "panned"
        scene = Scene(
            kind=kind,
            route=kind,
            sources=sources,
            count="given" if self.sources else "counted",
            reason=f"each source differs between the channels in {differences}",
        )
        directions = fit.directions if model.delayed else polish(points, fit.directions)
        matrix = checked_matrix(self, points, directions, sources, delayed=model.delayed)
        if not model.is_close or (not model.delayed and _magnification(points, matrix) > _MOST_MAGNIFICATION):
            diffuse_db = float(10 * np.log10(np.median(fit.misfits)))
            matrix = matrix.model_copy(update={"approximate": True, "diffuse_db": diffuse_db})
        return Findings(scene, matrix)

    def _one_channel(self, samples: Samples, cause: str) -> Findings:
        if not sounds_like_speech(samples[samples.std(axis=1).argmax()], self._rate):
            return self._without_directions(samples, "one_channel", f"{cause}, and it does not sound like speech")
        if (self.sources or 0) > _MOST_VOICES:
            reason = f"{cause}, and the trained network tells only {_MOST_VOICES} voices apart"
            return self._without_directions(samples, "one_channel", reason)
        return self._without_directions(samples, "one_channel_speech", f"{cause}, and it sounds like speech")

    def _without_directions(self, samples: Samples, kind: Kind, why: str, assumed: int = _ASSUMED_SOURCES) -> Findings:
        sources = self.sources or assumed
        scene = Scene(kind=kind, route=kind, sources=sources, count="given" if self.sources else "assumed", reason=why)
        return Findings(scene, MixingMatrix(gains=[[0.0]] * len(samples)))

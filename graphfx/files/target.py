"""How a result is fitted into the format that its name asks for."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from ..errors import FileError, quoted
from . import quicktime
from .formats import AAC, DEPTH_OF_LOSSY_INPUT, DEPTHS, EXTENSIONS, M4A, OPUS, RF64, WAV, Format, Wrapper
from .source import AudioFile, Depth
from .speakers import USUAL_MASKS
from .time_map import Cuts, TimeMap


class Quality(NamedTuple):
    """What the user asked for."""

    depth: str | None = None
    bitrate: int | None = None
    rate: int | None = None
    channels: int | None = None

    def check(self) -> None:
        if self.channels is not None and self.channels not in USUAL_MASKS:
            raise FileError(
                f"A result cannot be given {self.channels!r} channels. Choose from 1 to {max(USUAL_MASKS)}."
            )


@dataclass(frozen=True)
class Target:
    """Everything that decides how one audio file is encoded."""

    path: Path
    format: Format
    wrapper: Wrapper | None
    rate: int
    channels: int
    depth: Depth | None
    bitrate: int | None
    speakers: int | None
    speed: float = 1.0
    """Seconds of the source in a second of the result."""
    cuts: Cuts = ()
    """In seconds of the source, counted from where the result starts."""

    @property
    def is_retimed(self) -> bool:
        return self.speed != 1 or bool(self.cuts)

    @property
    def container(self) -> str:
        return (self.wrapper or self.format).name

    def holds_tracks_of(self, source: AudioFile) -> bool:
        """Whether the source may have streams beside the audio that this file could hold."""
        is_audio_only = source.container in ("MP3", "AAC", "FLAC", "WAV", "AIFF", "CAF", "WV", "APE", "TTA")
        return source.track is not None and not is_audio_only and self.wrapper not in (None, M4A)

    def keeps_ambisonics_of(self, source: AudioFile) -> bool:
        if not source.is_ambisonic or self.channels != source.channels:
            return False
        if not source.ambix_mark:
            return self.format in (WAV, RF64)
        muxer = self.wrapper.muxer if self.wrapper else None
        return muxer in quicktime.MUXERS or (self.format is OPUS and muxer != "mpegts")


def is_lossless(suffix: str) -> bool:
    named = EXTENSIONS.get(suffix.lower())
    return isinstance(named, Format) and bool(named.depths)


def possible_formats(path: Path, suffix: str, quality: Quality) -> list[Format]:
    """Those that a name with this ending holds at this quality: a depth means lossless, and a bit rate lossy."""
    named = EXTENSIONS.get(suffix.lower())
    if named is None:
        raise FileError(
            f"{path}: the name does not say which format to write. "
            "End it in .wav, .flac, .aiff, .caf, .mp3, .ogg, .opus or .m4a, or for a film in .mp4, .mov or .mkv."
        )
    formats = list(named.formats) if isinstance(named, Wrapper) else [named]
    if quality.depth is not None:
        depths = [depth for depth in DEPTHS if any(depth in each.depths for each in formats)]
        if not depths:
            raise FileError(f"{path}: {named.name} has no bit depth. Leave the depth out.")
        if quality.depth not in depths:
            raise FileError(
                f"{path}: {named.name} has no depth {quoted(quality.depth)}. Choose from {', '.join(depths)}."
            )
        formats = [each for each in formats if quality.depth in each.depths]
    if quality.bitrate is not None:
        formats = [each for each in formats if not each.depths]
        if not formats:
            raise FileError(f"{path}: is lossless, so it has no bit rate to choose. Leave the bit rate out.")
    return formats


def refuse_to_cut_a_film(path: Path, source: AudioFile) -> None:
    """If the file at `path` would hold the source's picture."""
    named = EXTENSIONS.get(path.suffix.lower())
    if source.is_film and isinstance(named, Wrapper) and named.holds_picture:
        raise FileError(
            f"{source.path}: is a film, and cutting pauses out of its sound would put it out of step with the picture. "
            "Cut it in a video editor, or write the sound alone, to a .wav file."
        )


def plan_target(path: Path, source: AudioFile, rate: int, channels: int, quality: Quality, times: TimeMap) -> Target:
    if times.cuts:
        refuse_to_cut_a_film(path, source)
    rate, channels = quality.rate or rate, quality.channels or channels
    formats, named = possible_formats(path, path.suffix, quality), EXTENSIONS[path.suffix.lower()]
    wrapper = named if isinstance(named, Wrapper) else None
    is_ambix = source.ambix_mark and channels == source.channels
    roomy = [each for each in formats if channels <= each.most_channels or (is_ambix and each is OPUS)]
    if not roomy:
        raise FileError(
            f"{path}: {named.name} holds at most {max(each.most_channels for each in formats)} channels, "
            f"and the result has {channels}. Write a .wav file."
        )
    chosen = _nearest_format(roomy, source, wrapper)
    if rate > chosen.highest_rate:
        raise FileError(
            f"{path}: {chosen.name} goes up to {chosen.highest_rate} Hz, "
            f"and the result is at {rate} Hz. Write a .wav file."
        )
    if chosen.rates:
        rate = min((fit for fit in chosen.rates if fit >= rate), default=max(chosen.rates))
    depth = DEPTHS[quality.depth] if quality.depth else _nearest_depth(chosen, source.depth or DEPTH_OF_LOSSY_INPUT)
    speakers = source.speakers if channels == source.channels else None
    if channels != source.channels and quality.channels and channels > 2:
        speakers = USUAL_MASKS[channels]
    return Target(
        path, chosen, wrapper, rate, channels, depth, quality.bitrate, speakers, times.speed, times.cuts_in_part
    )


def _nearest_format(formats: list[Format], source: AudioFile, wrapper: Wrapper | None) -> Format:
    """The source's own, or else one that is as lossless as it is. Plain audio in MP4 is AAC, as players expect."""
    is_film = source.is_film and wrapper is not M4A
    if formats[0] is AAC and not is_film and source.container != "MP4":
        return AAC
    own = [each for each in formats if source.track and source.track.codec.startswith(each.decoders)]
    alike = [each for each in formats if bool(each.depths) == bool(source.depth)]
    exact = [each for each in alike if source.depth in map(DEPTHS.get, each.depths)]
    return (own or exact or alike or formats)[0]


def _nearest_depth(chosen: Format, wanted: Depth) -> Depth | None:
    offered = [DEPTHS[name] for name in chosen.depths]
    alike = [depth for depth in offered if depth.is_float == wanted.is_float] or offered
    roomy = (depth for depth in alike if depth.bits >= wanted.bits)
    return min(roomy, default=max(alike, default=None))

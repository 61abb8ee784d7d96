"""The formats that can be written, and how a result is fitted into one."""

from dataclasses import dataclass
from pathlib import Path

from ..errors import FileError, quoted
from .source import AudioFile, Depth

DEPTHS = {
    "8": Depth(8),
    "16": Depth(16),
    "24": Depth(24),
    "32": Depth(32),
    "float": Depth(32, is_float=True),
    "double": Depth(64, is_float=True),
}
DEPTH_OF_LOSSY_INPUT = Depth(24)


@dataclass(frozen=True)
class Format:
    name: str
    depths: tuple[str, ...] = ()
    """Empty for a lossy format."""
    most_channels: int = 1024
    rates: tuple[int, ...] = ()
    """Empty if it takes any rate up to `highest_rate`."""
    highest_rate: int = 2**31 - 1


_MPEG_RATES = (8000, 11025, 12000, 16000, 22050, 24000, 32000, 44100, 48000)
WAV = Format("WAV", tuple(DEPTHS))
RF64 = Format("RF64", tuple(DEPTHS))
AIFF = Format("AIFF", tuple(DEPTHS))
CAF = Format("CAF", tuple(DEPTHS))
FLAC = Format("FLAC", ("8", "16", "24"), most_channels=8, highest_rate=655_350)
ALAC = Format("ALAC", ("16", "24"), most_channels=8)
AAC = Format("AAC", most_channels=8, rates=(*_MPEG_RATES, 64000, 88200, 96000))
MP3 = Format("MP3", most_channels=2, rates=_MPEG_RATES)
VORBIS = Format("Ogg Vorbis", most_channels=255, highest_rate=192_000)
OPUS = Format("Opus", most_channels=8, rates=(8000, 12000, 16000, 24000, 48000))

EXTENSIONS = {
    ".wav": WAV,
    ".wave": WAV,
    ".bwf": WAV,
    ".rf64": RF64,
    ".flac": FLAC,
    ".aiff": AIFF,
    ".aif": AIFF,
    ".aifc": AIFF,
    ".caf": CAF,
    ".mp3": MP3,
    ".ogg": VORBIS,
    ".oga": VORBIS,
    ".opus": OPUS,
    ".m4a": AAC,
}


@dataclass(frozen=True)
class Target:
    """Everything that decides how one audio file is encoded."""

    path: Path
    format: Format
    rate: int
    channels: int
    depth: Depth | None
    speakers: int | None


def choose_encoding(path: Path, source: AudioFile, asked: str | None) -> tuple[Format, Depth | None]:
    """The format that the name asks for, at the depth asked for or nearest the source's."""
    chosen = EXTENSIONS.get(path.suffix.lower())
    if chosen is None:
        raise FileError(
            f"{path}: the name does not say which format to write. "
            "End it in .wav, .flac, .aiff, .caf, .mp3, .ogg, .opus or .m4a."
        )
    if asked is not None:
        return check_depth(path, chosen, asked), DEPTHS[asked]
    if chosen is AAC and source.container == "M4A" and source.depth:
        chosen = ALAC
    return chosen, _nearest_depth(chosen, source.depth or DEPTH_OF_LOSSY_INPUT)


def check_depth(path: Path, chosen: Format, asked: str) -> Format:
    """The format that has this depth: in an M4A file, asking for one means lossless."""
    chosen = ALAC if chosen is AAC else chosen
    if not chosen.depths:
        raise FileError(f"{path}: {chosen.name} has no bit depth. Leave the depth out.")
    if asked not in chosen.depths:
        raise FileError(f"{path}: {chosen.name} has no depth {quoted(asked)}. Choose from {', '.join(chosen.depths)}.")
    return chosen


def plan_target(path: Path, source: AudioFile, rate: int, channels: int, asked: str | None) -> Target:
    chosen, depth = choose_encoding(path, source, asked)
    if channels > chosen.most_channels:
        raise FileError(
            f"{path}: {chosen.name} holds at most {chosen.most_channels} channels, "
            f"and the result has {channels}. Write a .wav file."
        )
    if rate > chosen.highest_rate:
        raise FileError(
            f"{path}: {chosen.name} goes up to {chosen.highest_rate} Hz, "
            f"and the result is at {rate} Hz. Write a .wav file."
        )
    if chosen.rates:
        rate = min((fit for fit in chosen.rates if fit >= rate), default=max(chosen.rates))
    speakers = source.speakers if channels == source.channels else None
    return Target(path, chosen, rate, channels, depth, speakers)


def _nearest_depth(chosen: Format, wanted: Depth) -> Depth | None:
    offered = [DEPTHS[name] for name in chosen.depths]
    alike = [depth for depth in offered if depth.is_float == wanted.is_float] or offered
    roomy = (depth for depth in alike if depth.bits >= wanted.bits)
    return min(roomy, default=max(alike, default=None))

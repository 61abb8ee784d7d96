"""Recognises a file by its content and picks the reader for it."""

import os
import stat
from pathlib import Path
from typing import BinaryIO

from ..errors import FileError
from .chunks import list_chunks
from .faults import while_reading
from .formats import EXTENSIONS
from .read_wav import open_linear_wav
from .source import AudioFile, no_samples

_SIGNATURES = {b"fLaC": "FLAC", b"OggS": "Ogg", b"caff": "CAF", b"FORM": "AIFF"}
_READ_ONLY_EXTENSIONS = (".w64", ".au", ".aac", ".m4b", ".mka", ".mp2", ".wma", ".wv", ".ape", ".ac3", ".amr")
_WAV_FORMS = (b"RIFF", b"RIFX", b"RF64", b"BW64")
_ID3_HEADER_BYTES = 10
_LONGEST_OGG_PAGE = 65_307
_OGG_OPENING_BYTES = 40
_OGG_SERIAL = slice(14, 18)
_OGG_LAST_PAGE = 0b100


def open_audio(path: str | os.PathLike[str]) -> AudioFile:
    """Open a recording, whatever its extension. Raises FileError if it holds no audio."""
    path = Path(path)
    with while_reading(path):
        _require_content(path)
        with path.open("rb") as file:
            audio = _open_by_content(path, file)
    if audio.frames == 0:
        raise no_samples(path)
    return audio


def looks_like_audio(path: Path) -> bool:
    """Whether a file in a folder is meant as a recording, going by its extension or else its first bytes."""
    if path.suffix.lower() in (*EXTENSIONS, *_READ_ONLY_EXTENSIONS):
        return True
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return _recognise(file) in ("WAV", *_SIGNATURES.values())
    except OSError:
        return False


def _require_content(path: Path) -> None:
    status = path.stat()
    if stat.S_ISDIR(status.st_mode):
        raise FileError(f"{path}: is a folder. Give an audio file.")
    if not stat.S_ISREG(status.st_mode):
        raise FileError(f"{path}: is a pipe or a device, which cannot be read twice. Save it to a file first.")
    if not status.st_size:
        raise no_samples(path)


def _open_by_content(path: Path, file: BinaryIO) -> AudioFile:
    container = _recognise(file)
    if container in ("WAV", "AIFF"):
        return _open_chunked(path, file, container)
    if container == "Ogg":
        return _open_ogg(path, file)
    if container in ("MP3", "AAC", "M4A"):
        return _through_ffmpeg(path, container)
    return _through_either(path, container)


def _recognise(file: BinaryIO) -> str | None:
    head = file.read(12)
    is_tagged = head.startswith(b"ID3")
    if is_tagged:
        tag_bytes = sum(byte << 7 * place for place, byte in enumerate(head[9:5:-1]))
        file.seek(_ID3_HEADER_BYTES + tag_bytes)
        head = file.read(12)
    if head[:4] in _WAV_FORMS and head[8:] == b"WAVE":
        return "WAV"
    if head[4:8] == b"ftyp":
        return "M4A"
    sync = int.from_bytes(head[:2])
    if sync & 0xFFF6 == 0xFFF0:
        return "AAC"
    return _SIGNATURES.get(head[:4], "MP3" if is_tagged or sync >= 0xFFE0 else None)


def _open_chunked(path: Path, file: BinaryIO, container: str) -> AudioFile:
    contents = list_chunks(file)
    audio: AudioFile | None = None
    if container == "WAV":
        audio = open_linear_wav(path, file, contents)
        if audio is None and contents.fault:
            audio = _through_ffmpeg(path, container, ignore_length=True)
    audio = audio or _through_either(path, container)
    if contents.fault:
        length = f" ({audio.frames / audio.rate:.1f} s)" if audio.frames else ""
        audio.warnings.append(f"{path}: {contents.fault}. It was read as far as it goes{length}.")
    return audio


def _open_ogg(path: Path, file: BinaryIO) -> AudioFile:
    file.seek(0)
    first_page = file.read(_OGG_OPENING_BYTES)
    file.seek(max(0, file.seek(0, os.SEEK_END) - _LONGEST_OGG_PAGE))
    last_page = b"OggS\0" + file.read().rpartition(b"OggS\0")[2]
    is_whole = last_page[5:6] and last_page[5] & _OGG_LAST_PAGE
    # libsndfile stops after the first stream of a chain, and gives up on some sound Opus files.
    suits_sndfile = is_whole and b"vorbis" in first_page and last_page[_OGG_SERIAL] == first_page[_OGG_SERIAL]
    audio = (_through_either if suits_sndfile else _through_ffmpeg)(path, "Ogg")
    if not is_whole:
        audio.warnings.append(f"{path}: is cut short. It was read as far as it goes.")
    return audio


def _through_either(path: Path, container: str | None) -> AudioFile:
    from .read_sndfile import open_sndfile

    audio = open_sndfile(path, container)
    if audio is None or audio.container == "MP3":
        return _through_ffmpeg(path, audio.container if audio else container)
    if container in ("FLAC", "AIFF", "CAF", "Ogg"):
        audio.speakers = _stated_speakers(audio)
    return audio


def _stated_speakers(audio: AudioFile) -> int | None:
    if audio.channels <= 2:
        return None
    try:
        return _through_ffmpeg(audio.path, audio.container).speakers
    except FileError:
        return None


def _through_ffmpeg(path: Path, container: str | None, *, ignore_length: bool = False) -> AudioFile:
    from .read_ffmpeg import open_ffmpeg

    return open_ffmpeg(path, container, ignore_length=ignore_length)

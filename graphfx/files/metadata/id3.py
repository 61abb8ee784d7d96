"""ID3 tags, as in MP3 files and in a chunk of WAV and AIFF files."""

import io
from typing import Any, BinaryIO

from mutagen import id3

from .tags import Picture, Tags

SCHEME = "ID3"
_NAMES = {
    "TIT1": "GROUPING",
    "TIT2": "TITLE",
    "TIT3": "SUBTITLE",
    "TPE1": "ARTIST",
    "TPE2": "ALBUMARTIST",
    "TPE3": "CONDUCTOR",
    "TALB": "ALBUM",
    "TCOM": "COMPOSER",
    "TEXT": "LYRICIST",
    "TCON": "GENRE",
    "TDRC": "DATE",
    "TDOR": "ORIGINALDATE",
    "TRCK": "TRACKNUMBER",
    "TPOS": "DISCNUMBER",
    "TCOP": "COPYRIGHT",
    "TPUB": "ORGANIZATION",
    "TSRC": "ISRC",
    "TBPM": "BPM",
    "TLAN": "LANGUAGE",
    "TMED": "MEDIA",
    "TCMP": "COMPILATION",
    "TENC": "ENCODEDBY",
    "TSSE": "ENCODER",
    "TSOA": "ALBUMSORT",
    "TSOP": "ARTISTSORT",
    "TSOT": "TITLESORT",
}
_FRAMES = {name: frame for frame, name in _NAMES.items()} | {"COMMENT": "COMM", "LYRICS": "USLT"}
_ABOUT_OLD_ENCODING = ("TLEN", "MLLT", "ASPI", "COMM:iTunSMPB", "TXXX:iTunSMPB")
_UTF8 = 3
_library: Any = id3  # mutagen makes its frames' fields at run time.


def read(file: BinaryIO, tags: Tags) -> None:
    try:
        found = _library.ID3(file)
    except _library.ID3NoHeaderError:
        return
    tags.scheme, tags.native = SCHEME, found
    for key, frame in list(found.items()):
        kind = frame.FrameID
        if key.startswith(_ABOUT_OLD_ENCODING):
            del found[key]
        elif kind in _NAMES:
            tags.add(_NAMES[kind], frame.text)
        elif kind in ("TXXX", "COMM"):
            tags.add(frame.desc or "COMMENT", frame.text)
        elif kind == "USLT":
            tags.add("LYRICS", [frame.text])
        elif kind == "APIC":
            tags.pictures.append(Picture(frame.data, frame.mime, int(frame.type), frame.desc))
        else:
            tags.native_only.append("chapters" if kind in ("CHAP", "CTOC") else f"ID3 {kind}")


def write(file: BinaryIO, tags: Tags) -> list[str]:
    """Add the tags to the file, and return the names of what had no place."""
    is_native = tags.scheme == SCHEME
    target = tags.native if is_native else _library.ID3()
    present = {key.upper() for key in target} | {frame.FrameID for frame in target.values()}
    present |= {f"TXXX:{frame.desc.upper() or 'COMMENT'}" for frame in target.getall("COMM")}
    for name, values in tags.text.items():
        if not {_FRAMES.get(name), f"TXXX:{name}"} & present:
            target.add(_frame(name, values))
    for picture in [] if is_native else tags.pictures:
        description = picture.description
        while f"APIC:{description}" in target:  # ID3 tells pictures apart by description.
            description += " "
        target.add(_library.APIC(_UTF8, picture.mime, picture.role, description, picture.data))
    version = 3 if target.version[:2] == (2, 3) else 4  # Some players read nothing newer than 2.3.
    if version == 3:
        target.update_to_v23()
    target.save(file, v2_version=version, padding=lambda _: 0)
    return tags.lost_in(SCHEME)


def as_bytes(tags: Tags) -> bytes:
    file = io.BytesIO()
    write(file, tags)
    return file.getvalue()


def _frame(name: str, values: list[str]) -> Any:
    kind = _FRAMES.get(name)
    if kind is not None:
        text = "\n".join(values) if kind == "USLT" else values
        frame = _library.Frames[kind](encoding=_UTF8, text=text)
        # A date such as "spring 1962" does not survive as a time stamp.
        if kind not in ("TDRC", "TDOR") or list(map(str, frame.text)) == values:
            return frame
    return _library.TXXX(encoding=_UTF8, desc=name, text=values)

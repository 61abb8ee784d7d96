"""A recipe and the files that it reads as one .graphfx file, which is a ZIP archive.

A pack comes from strangers. Only plain files with harmless names are taken out of it, into a new folder, and the
recipe is then confined to that folder like any other.
"""

import atexit
import re
import shutil
import stat
import tempfile
import unicodedata
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from io import BytesIO
from pathlib import Path, PurePosixPath

from ..core.assets import Asset, Writing
from ..core.documents import FORMAT_VERSION, MAX_MEGABYTES, check_version, read_document, to_json
from ..errors import FileError, RecipeError, quoted
from .library import PACK_SUFFIX, PACKED_RECIPE
from .model import Recipe
from .writing import to_document

MAX_FILES = 1000
MAX_PACK_MEGABYTES = 1024
MANIFEST = "pack.json"

_TYPE = "Pack"
_FOLDER_PREFIX = "graphfx-unpacked-"
_LONGEST_PATH, _DEEPEST_PATH = 200, 8
_UNSAFE_LETTERS = re.compile(r'[\\:*?"<>|\x00-\x1f\x7f-\x9f]|[. ]$')
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d|conin\$|conout\$) *(\..*)?", re.IGNORECASE)
_DIRECTORY_BYTES_A_FILE = 1024  # Five times what a long name takes.
_ENCRYPTED = 1


def is_pack(path: Path) -> bool:
    """By its name, unless it holds a recipe's plain JSON."""
    if path.suffix.lower() != PACK_SUFFIX:
        return False
    try:
        with path.open("rb") if path.is_file() else BytesIO(b"{") as file:
            return b"{" not in file.read(8).partition(b"PK")[0]
    except OSError:
        return False


def packed(recipe: Recipe) -> bytes:
    """The same recipe always gives the same bytes."""

    def naming(asset: Asset) -> str:
        return f"files/{len(writing.copies) + 1}-{_UNSAFE_LETTERS.sub('_', asset.path.name[-100:])}"

    with tempfile.TemporaryDirectory(prefix="graphfx-") as empty:
        writing: Writing = Writing(Path(empty), naming)
        document = to_document(recipe, writing)
    texts = {MANIFEST: {"graphfx": FORMAT_VERSION, "type": _TYPE, "name": recipe.name}, PACKED_RECIPE: document}
    contents = {name: to_json(it).encode(errors="backslashreplace") for name, it in texts.items()}
    if len(contents[PACKED_RECIPE]) > MAX_MEGABYTES * 2**20:
        raise RecipeError(f"{recipe.name} would pass the limit of {MAX_MEGABYTES} MB for a recipe, and not open again.")
    files = {
        PurePosixPath(name, file.relative_to(asset.path).as_posix()).as_posix(): file
        for asset, name in writing.copies.items()
        for file in asset.files()
    }
    buffer = BytesIO()
    try:
        sizes = {name: len(it) for name, it in contents.items()} | {
            name: it.stat().st_size for name, it in files.items()
        }
        _check_listing(list(sizes), sum(sizes.values()))
        with zipfile.ZipFile(buffer, "w") as archive:
            for name in sizes:
                content = contents[name] if name in contents else files[name].read_bytes()
                archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    except OSError as error:
        raise FileError(f"{error.filename} cannot be packed: {error.strerror}.") from None
    except RecipeError as error:
        raise RecipeError(f"{recipe.name} cannot be packed: {error}") from None
    return buffer.getvalue()


def unpack(pack: Path, folder: Path) -> None:
    """Into a folder that is new and empty."""
    with _explained(pack):
        _check_directory_size(pack)
        with zipfile.ZipFile(pack) as archive:
            entries = archive.infolist()
            _check_listing([it.filename.removesuffix("/") for it in entries], sum(it.file_size for it in entries))
            for entry in entries:
                _check_kind(entry)
            files = {it.filename: it for it in entries if not it.is_dir()}
            if missing := [name for name in (MANIFEST, PACKED_RECIPE) if name not in files]:
                raise RecipeError(f"it has no {missing[0]}, so it is not a pack. Make one with `graphfx pack`.")
            _extract(archive, files.pop(MANIFEST), folder)
            check_version(read_document(folder / MANIFEST))
            for entry in files.values():
                _extract(archive, entry, folder)


def unpacked_recipe(pack: Path) -> Path:
    """The recipe's JSON, in a temporary folder that lasts as long as this process."""
    with _explained(pack):
        status = pack.stat()
    return Path(_unpacked(pack.resolve(), status.st_mtime_ns, status.st_size, status.st_ino).name) / PACKED_RECIPE


@cache
def _unpacked(pack: Path, *_: int) -> "tempfile.TemporaryDirectory[str]":
    folder = tempfile.TemporaryDirectory(prefix=_FOLDER_PREFIX)
    atexit.register(folder.cleanup)
    try:
        unpack(pack, Path(folder.name))
    except BaseException:
        folder.cleanup()
        raise
    return folder


@contextmanager
def _explained(pack: Path) -> Iterator[None]:
    try:
        yield
    except RecipeError as error:
        raise RecipeError(f"{pack}: {error}") from None
    except OSError as error:
        raise FileError(f"{pack} cannot be unpacked: {error.strerror or error}.") from None
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, ValueError, OverflowError) as error:
        raise FileError(f"{pack} is damaged or is not a pack ({error}). Get a fresh copy.") from None


def _check_directory_size(pack: Path) -> None:
    """Opening an archive reads its whole list of files into memory, so the list's stated size is checked first."""
    with pack.open("rb") as file:
        file.seek(max(file.seek(0, 2) - 2**16 - 128, 0))
        tail = file.read()
    end = tail.rfind(b"PK\x05\x06")
    is_long_form = end >= 20 and tail[end - 20 : end - 16] == b"PK\x06\x07"
    if (
        is_long_form
        or int.from_bytes(tail[end + 12 : end + 16], "little") * (end >= 0) > MAX_FILES * _DIRECTORY_BYTES_A_FILE
    ):
        raise RecipeError(f"it is larger than the limit of {MAX_FILES} files and {MAX_PACK_MEGABYTES} MB.")


def _check_listing(names: list[str], size: int) -> None:
    if len(names) > MAX_FILES:
        raise RecipeError(f"it has {len(names)} files, more than the limit of {MAX_FILES}.")
    if size > MAX_PACK_MEGABYTES * 2**20:
        raise RecipeError(f"its files take {size / 2**20:.0f} MB, more than the limit of {MAX_PACK_MEGABYTES} MB.")
    seen: set[str] = set()
    for name in names:
        parts = name.split("/")
        is_unsafe = any(not it or _UNSAFE_LETTERS.search(it) or _WINDOWS_DEVICE.fullmatch(it) for it in parts)
        if is_unsafe or len(name) > _LONGEST_PATH or len(parts) > _DEEPEST_PATH:
            raise RecipeError(f"the name {quoted(name)} leads outside the pack's folder, or is not usable everywhere.")
        if (folded := unicodedata.normalize("NFC", name).casefold()) in seen:
            raise RecipeError(f"it has two files named {quoted(name)}.")
        seen.add(folded)


def _check_kind(entry: zipfile.ZipInfo) -> None:
    if stat.S_IFMT(entry.external_attr >> 16) not in (0, stat.S_IFREG, stat.S_IFDIR):
        raise RecipeError(f"{quoted(entry.filename)} is a link or a device, and a pack holds only plain files.")
    if entry.flag_bits & _ENCRYPTED or entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise RecipeError(f"{quoted(entry.filename)} is encrypted or compressed in a way that packs do not use.")


def _extract(archive: zipfile.ZipFile, entry: zipfile.ZipInfo, folder: Path) -> None:
    """zipfile gives no more than the size that the entry states, which was checked."""
    path = folder / entry.filename
    path.parent.mkdir(parents=True, exist_ok=True)
    with archive.open(entry) as source, path.open("xb") as target:
        shutil.copyfileobj(source, target)

"""Turns the operating system's errors into messages with a place, a cause and a remedy."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..errors import FileError

_WRITE_REMEDIES = {
    errno.ENOSPC: "Free some space, or write to another disk.",
    errno.EDQUOT: "Free some space, or write to another disk.",
    errno.EFBIG: "Write to a disk that takes larger files.",
    errno.ENAMETOOLONG: "Choose a shorter name.",
}


@contextmanager
def while_reading(path: Path) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError as error:
        raise FileError(f"{path}: there is no such file. Check the path.") from error
    except OSError as error:
        raise FileError(
            f"{path}: cannot be read ({error.strerror or error}). Check the path and the file's permissions."
        ) from error


@contextmanager
def while_writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        remedy = _WRITE_REMEDIES.get(error.errno or 0, "Choose a place that you can write to.")
        raise FileError(f"{path}: cannot be written ({error.strerror or error}). {remedy}") from error

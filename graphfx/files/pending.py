"""A file that appears under its final name whole, or not at all."""

import errno
import os
import re
import shutil
import sys
import zlib
from contextlib import suppress
from pathlib import Path

from ..errors import FileError
from .faults import while_writing

_NAME_HINT_CHARACTERS = 40
_CLAIM_ATTEMPTS = 5
_TEMPORARY_NAME = re.compile(r"\..*\.[0-9a-f]{8}\.graphfx-part", re.DOTALL)


def atomic_write(path: str | os.PathLike[str], data: bytes, *, force: bool) -> None:
    """Write a small file. An existing one is replaced only with `force`."""
    path = Path(path)
    check_destination(path, force=force)
    pending = PendingFile(path, force=force)
    try:
        with while_writing(path):
            pending.temporary.write_bytes(data)
        pending.commit()
    finally:
        pending.discard()


def check_destination(path: Path, *, force: bool) -> None:
    """Refuse a path that cannot or must not be written, without touching the disk."""
    with while_writing(path):
        if path.is_dir():
            raise FileError(f"{path}: is a folder. Give the name of a file.")
        if path.exists() and not path.is_file():
            raise FileError(f"{path}: is a pipe or a device. Give the name of a file.")
        if os.path.lexists(path) and not force:
            raise _exists(path)
        folder = next(parent for parent in path.absolute().parents if os.path.lexists(parent))
        if not folder.is_dir():
            raise FileError(f"{path}: {folder} is not a folder. Choose another place.")
        if not os.access(folder, os.W_OK | os.X_OK):
            raise PermissionError(errno.EACCES, f"no permission to write in {folder}")


def temporary_name(path: Path) -> Path:
    """The same for every run, so that a run clears up after one that was killed."""
    checksum = zlib.crc32(os.fsencode(path.name))
    return path.with_name(f".{path.name[:_NAME_HINT_CHARACTERS]}.{checksum:08x}.graphfx-part")


def sweep(folder: Path) -> None:
    """Remove the temporary files that killed runs left in a folder, and the folder if that empties it."""
    with suppress(OSError):
        left = [path for path in folder.iterdir() if _TEMPORARY_NAME.fullmatch(path.name)]
        if [path for path in left if _remove_abandoned(path)]:
            folder.rmdir()


def _remove_abandoned(temporary: Path) -> bool:
    """False if a live run is still writing it."""
    try:
        with FileLock(os.open(temporary, os.O_RDWR | getattr(os, "O_NOFOLLOW", 0))) as lock:
            if not lock.acquire(temporary):
                return False
            temporary.unlink()
    except (FileNotFoundError, NotADirectoryError):
        pass
    return True


class FileLock:
    """An advisory lock that ends with its process. It takes over the descriptor."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor: int | None = descriptor

    def __enter__(self) -> "FileLock":
        return self

    def __exit__(self, *_: object) -> None:
        self.release()

    def acquire(self, path: Path) -> bool:
        """False if someone else holds the lock, or `path` no longer names this file."""
        assert self._descriptor is not None
        if sys.platform == "win32":
            self.release()  # Windows itself refuses to remove a file that is being written.
            return True
        import fcntl

        try:
            fcntl.flock(self._descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
        except OSError:
            pass  # Some network file systems have no locks.
        return path.exists() and os.path.samestat(os.fstat(self._descriptor), path.stat())

    def release(self) -> None:
        if self._descriptor is not None:
            os.close(self._descriptor)
            self._descriptor = None


class PendingFile:
    """Write to `temporary`, then `commit`. `discard` is safe to call at any time."""

    def __init__(self, path: Path, *, force: bool) -> None:
        self.path = path
        self.temporary = temporary_name(path)
        self._force = force
        self._made_folders: list[Path] = []
        self._lock: FileLock | None = None
        try:
            with while_writing(path):
                self._claim()
        except BaseException:
            self.discard()
            raise

    def commit(self) -> None:
        with while_writing(self.path):
            if os.path.lexists(self.path):
                self._prepare_to_replace()
            self.temporary.replace(self.path)
        self._made_folders.clear()
        self._unlock()

    def discard(self) -> None:
        if self._lock is not None:
            with suppress(OSError):
                self.temporary.unlink()
            self._unlock()
        for folder in self._made_folders:
            with suppress(OSError):
                folder.rmdir()

    def _claim(self) -> None:
        for _ in range(_CLAIM_ATTEMPTS):
            if not _remove_abandoned(self.temporary):
                break
            # Another run may take the name, or remove a folder it made, at this very moment.
            with suppress(FileExistsError, FileNotFoundError):
                self._made_folders += [each for each in self.path.parents if not each.exists()]
                self.path.parent.mkdir(parents=True, exist_ok=True)
                lock = FileLock(os.open(self.temporary, os.O_RDWR | os.O_CREAT | os.O_EXCL, 0o666))
                if lock.acquire(self.temporary):
                    self._lock = lock
                    return
                lock.release()
        raise FileError(
            f"{self.path}: is being written by another run, or its folder takes no new files. Choose another name."
        )

    def _prepare_to_replace(self) -> None:
        if not self._force:
            raise _exists(self.path)
        # The old file is about to go, so the new one has to survive a power cut.
        with self.temporary.open("rb+") as file:
            os.fsync(file.fileno())
        with suppress(OSError):
            shutil.copymode(self.path, self.temporary)

    def _unlock(self) -> None:
        if self._lock is not None:
            self._lock.release()
            self._lock = None


def _exists(path: Path) -> FileError:
    return FileError(f"{path}: already exists. Choose another name, or replace it with --force (force=True).")

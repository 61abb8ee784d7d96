"""What a worker does with one file: skip it, or run it and leave a receipt."""

import hashlib
import io
import os
import pickle
import re
import time
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal, Self

from ...core.assets import Asset, Writing, presets_folder
from ...core.documents import to_json
from ...core.node import Node
from ...engine.run import Options
from ...errors import FileError, GraphfxError
from ...files import Outputs, atomic_write, open_audio
from ...files.faults import while_reading
from ...files.metadata.changes import cover_path
from ...recipes.model import Recipe
from ...recipes.packing import _FOLDER_PREFIX
from ...recipes.writing import to_document
from ...running.result import Result
from ..job import FileJob, run_job
from ..record import choices, relative_path, sha256, version
from .journal import Entry, Stamp, read_receipt, receipt_path
from .plan import written_paths
from .software import software_digest

Status = Literal["done", "skipped", "failed"]


@dataclass(frozen=True)
class Outcome:
    input: Path
    output: Path
    status: Status
    seconds: float = 0.0
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    error: str = ""

    @classmethod
    def failure(cls, job: FileJob, cause: str, seconds: float = 0.0) -> Self:
        error = cause if cause.startswith(str(job.input)) else f"{job.input}: {cause}"
        return cls(job.input, job.output, "failed", seconds, error=error)


class _Packer(pickle.Pickler):
    """Names shipped files so that a worker finds them wherever its graphfx is installed, and lists what it meets."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.own_files: set[Path] = set()
        self.shipped_files: set[Path] = set()
        self.kinds: set[type[Node]] = set()

    def reducer_override(self, item: Any) -> Any:
        if isinstance(item, Node):
            self.kinds.add(type(item))
        if not isinstance(item, Asset):
            return NotImplemented
        (self.shipped_files if item.path.is_relative_to(presets_folder()) else self.own_files).update(item.files())
        return type(item), (Writing(None).reference(item),)


@dataclass(frozen=True)
class Shared:
    """What all of a batch's tasks have in common."""

    recipe: bytes
    digest: str
    """Of everything but the recording and the software that decides a result."""
    software: str
    folder: Path
    threads: int
    version: str

    @classmethod
    def of(cls, recipe: Recipe, template: FileJob, threads: int) -> Self:
        packer = _Packer(packed := io.BytesIO())
        packer.dump(recipe)
        facts = {
            "recipe": to_document(recipe, Writing(None)),
            "files": [sha256(path) for path in sorted(packer.own_files)],
            "inputs": {name: sha256(Path(path)) for name, path in sorted(template.inputs.items())},
            "depth": template.depth,
            **choices(template),
        }
        if cover := cover_path(template.tags):
            facts["cover"] = sha256(cover)
        software = software_digest(packer.kinds, packer.shipped_files)
        # A pack that is not installed is unpacked to another folder in every process.
        digest = _digest(re.sub(rf"{_FOLDER_PREFIX}\w+", _FOLDER_PREFIX, to_json(facts)))
        return cls(packed.getvalue(), digest, software, template.output, threads, version())

    def key(self, job: FileJob) -> str:
        return relative_path(job.output, self.folder)


@dataclass(frozen=True)
class Task:
    shared: Shared
    job: FileJob
    earlier: Entry | None

    @property
    def key(self) -> str:
        return self.shared.key(self.job)

    @property
    def settings(self) -> str:
        paths = [relative_path(path, self.shared.folder) for path in written_paths(self.job)]
        return _digest(ascii([self.shared.digest, self.job.stem_suffix, list(self.job.exports), paths]))


def perform(task: Task) -> Outcome:
    """Never raises for a fault of the file: that is an outcome too."""
    began, job = time.perf_counter(), task.job
    try:
        status, entry = _Attempt(task).run()
    except GraphfxError as error:
        return Outcome.failure(job, str(error), time.perf_counter() - began)
    except Exception as error:
        return Outcome.failure(job, f"failed with {error!r}.", time.perf_counter() - began)
    return Outcome(job.input, job.output, status, time.perf_counter() - began, entry.notes, entry.warnings)


class _UnchangedError(Exception):
    pass


class _Attempt:
    def __init__(self, task: Task) -> None:
        self._task, self._job, self._folder = task, task.job, task.shared.folder
        self._receipt = receipt_path(self._folder, task.key)
        self._input = os.path.realpath(task.job.input)

    def run(self) -> tuple[Status, Entry]:
        if self._task.shared.version != version():
            raise GraphfxError(f"a worker has graphfx {version()}. Install {self._task.shared.version} on all of them.")
        # A receipt is there if a cluster repeats the task of a worker that it lost.
        earlier = read_receipt(self._receipt) or self._task.earlier
        stamp = self._input_stamp(earlier)
        is_same_audio = earlier is not None and earlier.input_stamp.sha256 == stamp.sha256
        # Another recording's result is not this one's to replace, though it has the same name.
        own = self._own_files(earlier) if earlier and (is_same_audio or earlier.input == self._input) else {}
        entry = Entry(key=self._task.key, input=self._input, input_stamp=stamp, settings=self._task.settings, files={})
        entry.software, entry.replaced = self._task.shared.software, own
        is_current = earlier is not None and is_same_audio and earlier.settings == entry.settings
        if not (earlier and is_current and earlier.is_complete(own) and not self._job.force):
            self._process(entry)
            return "done", entry
        entry.notes, entry.warnings = earlier.notes, earlier.warnings
        if earlier.software != entry.software:
            with suppress(_UnchangedError):
                self._process(entry, unless_like=earlier)
                return "done", entry
        entry.files = {name: own.pop(name) for name in earlier.files}
        if entry != earlier:
            atomic_write(self._receipt, entry.line(), force=True)
        return "skipped", entry

    def _input_stamp(self, earlier: Entry | None) -> Stamp:
        known = earlier.input_stamp if earlier and earlier.input == self._input else None
        with while_reading(self._job.input):
            stamp = Stamp.of(self._job.input, known, is_input=True)
        if stamp is None:
            open_audio(self._job.input)  # This says what is wrong with it.
            raise FileError(f"{self._job.input}: is not a file.")
        return stamp

    def _own_files(self, earlier: Entry) -> dict[str, Stamp]:
        """The earlier results that are still as this batch wrote them."""
        own = {}
        for name, made in (*earlier.replaced.items(), *earlier.files.items()):
            present = Stamp.of(self._folder / name, earlier.files.get(name, made))
            if present and present.sha256 == made.sha256:
                own[name] = present
        return own

    def _process(self, entry: Entry, unless_like: Entry | None = None) -> None:
        """Files that come out as those of `unless_like` are dropped, so that the earlier ones keep their dates."""

        def leave_receipt(outputs: Outputs, result: Result) -> None:
            stamps = {relative_path(path, self._folder): Stamp.of(lying) for path, lying in outputs.finish().items()}
            entry.files = {name: stamp for name, stamp in stamps.items() if stamp}
            entry.notes, entry.warnings = result.notes, result.warnings + outputs.warnings
            if unless_like and unless_like.files.keys() == entry.files.keys() and unless_like.is_complete(entry.files):
                raise _UnchangedError
            atomic_write(self._receipt, entry.line(), force=True)

        job = replace(self._job, replaceable=frozenset(self._folder / name for name in entry.replaced))
        run_job(_unpacked(self._task.shared.recipe), job, Options(threads=self._task.shared.threads), leave_receipt)


@lru_cache(maxsize=1)
def _unpacked(packed: bytes) -> Recipe:
    """These bytes come from the batch's own process, never from a file."""
    recipe: Recipe = pickle.loads(packed)
    return recipe


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()

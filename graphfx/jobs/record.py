"""The run record: what was run on what, with what result. It also loads as a recipe."""

import hashlib
import os
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any, Self, TypeVar

from pydantic import BaseModel, Field, ValidationError

from ..core.assets import Asset, Writing, confined_path
from ..core.documents import FORMAT_VERSION, MAX_MEGABYTES, explain_invalid, read_document, to_json
from ..errors import FileError, RecipeError, quoted
from ..files import Outputs
from ..files.faults import while_reading
from ..files.metadata.changes import COVER, tag_name
from ..files.target import is_lossless
from ..recipes.library import PACK_SUFFIX
from ..recipes.model import DEFAULT_INPUT, Recipe
from ..recipes.paths import nodes_in
from ..recipes.reading import RECORD_TYPE
from ..recipes.writing import to_document
from ..running.file_run import Routing
from ..running.result import Result
from .versions import installed_versions, software_versions

_COPY_WAITS_S = (0.1, 1, 5)

J = TypeVar("J", bound=Routing)


@cache
def version() -> str:
    return metadata.version("graphfx")


def sha256(path: Path) -> str:
    """Of a file, or of the names and hashes of the files in a folder."""
    with while_reading(path):
        if path.is_dir():
            listing = [(it.name, sha256(it)) for it in sorted(path.iterdir()) if it.is_file()]
            return hashlib.sha256(ascii(listing).encode()).hexdigest()
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()


def choices(job: Routing) -> dict[str, Any]:
    """The form of the result and the part of the recording, where they were chosen."""
    names = ("bitrate", "track", "start_s", "end_s", "rate", "channels")
    chosen = {name: getattr(job, name) for name in names} | {"tags": {key: str(it) for key, it in job.tags.items()}}
    return {name: value for name, value in chosen.items() if value}


def check_recordable(recipe: Recipe, job: Routing) -> None:
    to_document(recipe, Writing(None))
    for name, given in job.inputs.items():
        if not isinstance(given, str | os.PathLike):
            raise RecipeError(f"A run record names its inputs' files, so give the input {quoted(name)} as a path.")


def write_record(path: Path, recipe: Recipe, job: Routing, outputs: Outputs, result: Result) -> None:
    """Add the record to a run's `outputs`, once all the others have been written."""
    finished = outputs.finish()
    writing = Writing(path.parent, _named_by_content)
    resolved = to_document(recipe, writing)

    def entry(file: Path, content: Path) -> dict[str, str]:
        return {"path": relative_path(file, path.parent), "sha256": sha256(content)}

    inputs = {name: Path(given) for name, given in {DEFAULT_INPUT: job.input, **job.inputs}.items()}
    document: dict[str, Any] = {
        "graphfx": FORMAT_VERSION,
        "type": RECORD_TYPE,
        "version": version(),
        "software": software_versions(map(type, nodes_in(recipe))),
        "inputs": {name: entry(file, file) for name, file in inputs.items()},
        **({"together": [entry(file, file) for file in job.together]} if job.together else {}),
        "outputs": {name: [entry(file, finished[file]) for file in files] for name, files in result.files.items()},
        "depth": job.depth,
        **choices(job),
        "notes": result.notes,
        "warnings": result.warnings + outputs.warnings,
        "recipe": resolved,
        "learned": {name: value.to_dict() for name, value in result.learned.items()},
    }
    if len(to_json(document).encode(errors="backslashreplace")) > MAX_MEGABYTES * 2**20:
        result.warnings.append(f"{path}: leaves out the values learned, to stay under {MAX_MEGABYTES} MB.")
        document["learned"] = {}
    outputs.text(path).write(to_json(document))
    _share_assets(writing)


def relative_path(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # They are on different drives.
        return path.absolute().as_posix()


def _named_by_content(asset: Asset) -> str:
    """So that the records of several runs can share a folder."""
    digests = [sha256(file) for file in asset.files()]
    digest = digests[0] if len(digests) == 1 else hashlib.sha256("".join(digests).encode()).hexdigest()
    return f"{asset.path.stem}.{digest[:12]}{asset.path.suffix}"


def _share_assets(writing: Writing) -> None:
    """Another job of the batch may be copying the same file to the same folder."""
    for wait_s in _COPY_WAITS_S:
        try:
            return writing.copy_files()
        except FileError:
            time.sleep(wait_s)
    return writing.copy_files()


class _File(BaseModel):
    path: str
    sha256: str


class _Facts(BaseModel):
    version: str
    software: dict[str, str] = {}
    inputs: dict[str, _File]
    together: list[_File] = []
    outputs: dict[str, list[_File]]
    depth: str | None = None
    bitrate: int | None = Field(default=None, gt=0)
    track: int | None = Field(default=None, ge=1)
    start_s: float = Field(default=0, ge=0, allow_inf_nan=False)
    end_s: float | None = Field(default=None, gt=0, allow_inf_nan=False)
    rate: int | None = Field(default=None, ge=1000, le=768_000)
    channels: int | None = Field(default=None, ge=1, le=8)
    tags: dict[str, str] = {}


def _upgrades(old: Mapping[str, str], new: Mapping[str, str]) -> list[str]:
    return [f"{name} changes from {it} to {new[name]}" for name, it in old.items() if new.get(name, it) != it]


def _file_changes(noun: str, old: Mapping[str, list[_File]], new: Mapping[str, list[_File]]) -> Iterator[str]:
    for name in {**old, **new}:
        subject = f"The {noun}" if name in (DEFAULT_INPUT, "audio") else f"The {noun} {name}"
        before, after = (", ".join(file.path for file in it.get(name, ())) for it in (old, new))
        if not (before and after):
            yield f"{subject} is only in the {'first' if before else 'second'} run: {before or after}."
        elif [it.sha256 for it in old[name]] == [it.sha256 for it in new[name]]:
            yield f"{subject} is the same, bit for bit."
        else:
            yield f"{subject} differs: {before} and {after}."


@dataclass(frozen=True)
class Replay:
    """What a record holds besides its recipe, for running it again."""

    path: Path
    facts: _Facts

    @classmethod
    def open(cls, path: Path) -> Self | None:
        """None for an ordinary recipe, and for the name of a recipe or a chain."""
        if path.suffix.lower() == PACK_SUFFIX or not os.path.isfile(path):  # noqa: PTH113, as Path may raise
            return None
        document = read_document(path)
        if document.get("type") != RECORD_TYPE:
            return None
        try:
            return cls(path, _Facts.model_validate(document))
        except ValidationError as error:
            raise RecipeError(f"{path}: {' '.join(explain_invalid(error, 'field', _Facts.model_fields))}") from None

    def repeated(self, job: J, *, in_batch: bool = False) -> J:
        """The job with the record's choices where it makes none. Track, stretch and tags are one recording's."""
        facts = self.facts
        job = replace(job, inputs=self._further_inputs(job.inputs))
        if facts.together and not (in_batch or job.together) and self._starts_with(job.input):
            job = replace(
                job, together=tuple(self._find(it, "Give all the inputs, in order.") for it in facts.together)
            )
        job = replace(job, rate=job.rate or facts.rate, channels=job.channels or facts.channels)
        suffixes = {Path(file.path).suffix for files in facts.outputs.values() for file in files[:1]}
        if not (job.depth or job.bitrate):
            is_same_format = job.output.suffix in suffixes and not is_lossless(job.output.suffix)
            job = replace(job, depth=facts.depth, bitrate=facts.bitrate if is_same_format else None)
        if (facts.track or facts.start_s or facts.end_s or facts.tags) and not in_batch and self._is_of(job):
            # Without a cover, as a record names no file to read.
            tags = {key: it for key, it in facts.tags.items() if tag_name(key) != COVER}
            job = replace(job, track=job.track or facts.track, tags=tags | dict(job.tags))
            if not (job.start_s or job.end_s):
                job = replace(job, start_s=facts.start_s, end_s=facts.end_s)
        return job

    def _is_of(self, job: Routing) -> bool:
        recorded = [file.sha256 for file in self.facts.together]
        return self._starts_with(job.input) and recorded == [*map(sha256, job.together)]

    def _starts_with(self, recording: Path) -> bool:
        recorded = self.facts.inputs.get(DEFAULT_INPUT)
        return recorded is not None and recorded.sha256 == sha256(recording)

    def _further_inputs(self, given: Mapping[str, str]) -> dict[str, str]:
        """`given`, and the recorded run's other inputs. Like a recipe, a record reads only under its own folder."""
        missing = self.facts.inputs.keys() - {DEFAULT_INPUT, *given}
        found = {it: self._find(self.facts.inputs[it], f"Give it with --input {it}=FILE.") for it in sorted(missing)}
        return {name: str(path) for name, path in found.items()} | dict(given)

    def differences(self, job: Routing, result: Result) -> list[str]:
        """A warning for each file that should have come out as recorded and did not."""
        if not self._is_of(job):
            return []
        return [
            f"{file}: differs from the file in {self.path}, which graphfx {self.facts.version} wrote."
            for file, earlier in self._counterparts(result)
            if sha256(file) != earlier.sha256
        ]

    def _counterparts(self, result: Result) -> list[tuple[Path, _File]]:
        """Each file of the result that the record has in the same format."""
        return [
            (file, earlier)
            for name, files in result.files.items()
            for file, earlier in zip(files, self.facts.outputs.get(name, ()), strict=False)
            if file.suffix == Path(earlier.path).suffix
        ]

    def verdict(self, job: Routing, result: Result, *, is_changed: bool) -> list[str]:
        """Notes that say whether the input and the result were those of the record."""
        if not self._is_of(job):
            return ["the input does not match the record, so the result was not compared"]
        pairs = self._counterparts(result)
        if not pairs:
            outcome = "the result was not compared, as its format is another"
        elif all(sha256(file) == earlier.sha256 for file, earlier in pairs):
            outcome = "the result matches the record bit for bit"
        else:
            installed = {"graphfx": version(), **installed_versions(self.facts.software)}
            causes = ["other options were given"] if is_changed else _upgrades(self._versions(), installed)
            outcome = "the result does not match the record" + (f" ({', '.join(causes)})" if causes else "")
        return ["the input matches the record", outcome]

    def changes_to(self, other: "Replay") -> list[str]:
        """A sentence for each way in which the other run differs, its recipe apart."""
        old, new = self.facts, other.facts
        lines = [f"The version of {upgrade}." for upgrade in _upgrades(self._versions(), other._versions())]
        for name in ("depth", "bitrate", "rate", "channels", "track", "start_s", "end_s", "tags"):
            if (before := getattr(old, name)) != (after := getattr(new, name)):
                lines.append(f"The option {name} changes from {before or 'unset'} to {after or 'unset'}.")
        inputs = (
            {name: [file, *it.together] if name == DEFAULT_INPUT else [file] for name, file in it.inputs.items()}
            for it in (old, new)
        )
        return [*lines, *_file_changes("input", *inputs), *_file_changes("result", old.outputs, new.outputs)]

    def _versions(self) -> dict[str, str]:
        return {"graphfx": self.facts.version, **self.facts.software}

    def _find(self, recorded: _File, remedy: str) -> Path:
        try:
            path = confined_path(recorded.path, self.path.parent)
            if (path.is_file() or path.is_dir()) and sha256(path) == recorded.sha256:
                return path
        except RecipeError:
            pass
        raise RecipeError(
            f"{self.path}: that run also read {quoted(recorded.path)}, which has changed or is not under the "
            f"record's folder. {remedy}"
        )

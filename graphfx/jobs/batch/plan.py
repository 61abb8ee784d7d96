"""Which files a batch reads and writes. Every clash is found here, before any work."""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from ...errors import FileError, GraphfxError, RecipeError, quoted
from ...files import DEPTHS, EXTENSIONS
from ...files.metadata.changes import TagChanges
from ...files.names import folded, ignores_case
from ...files.reading import looks_like_audio
from ...files.target import Quality, possible_formats
from ...recipes.model import DEFAULT_INPUT, Recipe
from ...running.array_run import check_outputs
from ...running.feeds import Inputs
from ...running.file_run import writes_folder
from ..job import FileJob
from ..naming import beside, in_folder, record_path, renamed

_MOST_CLASHES_SHOWN = 20


@dataclass
class Plan:
    jobs: list[FileJob] = field(default_factory=list)
    ignored: list[Path] = field(default_factory=list)
    """What lies in the input folders and is neither audio nor hidden."""


def plan_batch(
    recipe: Recipe, sources: Sequence[Path], template: FileJob, *, record: bool, label: str | None = None
) -> Plan:
    """`template` holds what the jobs share; its `output` and `exports` are folders.

    With a `label`, results lie beside their sources and carry it in their names, and `output` only holds the journal.
    """
    _check_request(recipe, template)
    plan, folders = Plan(), [*template.exports.values()]
    if label is None:
        for path, place in find_recordings(sources, [template.output, *folders], plan.ignored):
            job = replace(template, input=path)
            plan.jobs.append(_job(recipe, job, template.output / in_folder(recipe, job, place), place, record))
    else:
        for source in dict.fromkeys(sources):
            for path, place in find_recordings([source], folders, plan.ignored):
                job, named = replace(template, input=path), beside(source, label)
                output = in_folder(recipe, job, named if path == source else named / place, keeps_format=True)
                plan.jobs.append(_job(recipe, job, output, place, record))
        if not template.force:  # Given again, a pattern such as *.flac also matches the results.
            results = {job.output for job in plan.jobs}
            plan.jobs = [job for job in plan.jobs if not {job.input, job.input.parent} & results]
    if clashes := [*_shared_names(plan.jobs, template.output), *_replaced_inputs(plan.jobs)]:
        more = len(clashes) - _MOST_CLASHES_SHOWN
        raise FileError("\n".join(clashes[:_MOST_CLASHES_SHOWN] + [f"There are {more} more."] * (more > 0)))
    return plan


def find_recordings(sources: Sequence[Path], outputs: Sequence[Path], ignored: list[Path]) -> list[tuple[Path, Path]]:
    """Each recording, and the place of its results under an output folder. `ignored` gains what is not audio."""
    recordings: dict[tuple[str, Path], tuple[Path, Path]] = {}
    for source in sources:
        if not os.path.isdir(source):  # noqa: PTH112, as Path raises on overlong names
            found = [(source, Path(source.name))]
        else:
            top = Path(os.path.abspath(source)).name if len(sources) > 1 else ""  # noqa: PTH100, to keep a link's name
            found = [(path, top / path.relative_to(source)) for path in _walk(source, outputs, ignored)]
        recordings |= {(os.path.realpath(path), place): (path, place) for path, place in found}
    if not recordings:
        raise FileError(f"{', '.join(map(str, sources))}: no audio files were found there.")
    return list(recordings.values())


def _job(recipe: Recipe, template: FileJob, output: Path, place: Path, record: bool) -> FileJob:
    """The report and the record lie beside `output`, and each export at `place` under its folder."""
    is_folder = writes_folder(recipe)
    report = template.report and (
        output / template.report.name if is_folder else output.with_name(f"{output.name}.{template.report.name}")
    )
    exports = {name: to / renamed(place, recipe.ports.outputs[name], template) for name, to in template.exports.items()}
    recorded = record_path(output, is_folder=is_folder) if record else None
    return replace(template, output=output, exports=exports, report=report, record=recorded)


def written_paths(job: FileJob) -> list[Path]:
    return [job.output, *job.exports.values(), *filter(None, (job.report, job.record))]


def _check_request(recipe: Recipe, template: FileJob) -> None:
    """What would fail every file alike is a fault of the command."""
    check_outputs(recipe, template.exports)
    for folder in (template.output, *template.exports.values()):
        if not os.path.isdir(folder) and (os.path.lexists(folder) or folder.suffix.lower() in EXTENSIONS):  # noqa: PTH112
            raise FileError(
                f"{folder}: several inputs give several files, so name a folder for them. "
                "If they are the tracks of one recording, add --together."
            )
    suffix = template.stem_suffix.lower()
    if suffix not in EXTENSIONS:
        raise GraphfxError(f"--format {quoted(suffix[1:])}: choose from {', '.join(it[1:] for it in EXTENSIONS)}.")
    if template.depth is not None and template.depth not in DEPTHS:
        raise GraphfxError(f"--depth {quoted(template.depth)}: choose from {', '.join(DEPTHS)}.")
    Quality(channels=template.channels).check()
    TagChanges.of(template.tags)
    if template.stem_format:
        possible_formats(template.output, suffix, Quality(template.depth, template.bitrate))
    Inputs(recipe).open(template.inputs)
    for name, port in recipe.ports.inputs.items():
        if not port.optional and name not in (DEFAULT_INPUT, *template.inputs):
            raise RecipeError(f"{recipe.name} needs the input {quoted(name)}. Give it with --input {name}=FILE.")


def _walk(source: Path, outputs: Sequence[Path], ignored: list[Path]) -> Iterator[Path]:
    """Links to folders are not followed, and neither are the batch's own output folders."""
    own = {os.path.realpath(folder) for folder in outputs}
    if os.path.realpath(source) in own:
        raise FileError(f"{source}: is both an input and an output, and an input is never replaced. Name a new folder.")

    def refuse(error: OSError) -> None:
        raise FileError(f"{error.filename}: cannot be listed ({error.strerror}). Check the folder's permissions.")

    for folder, folders, names in os.walk(source, onerror=refuse):
        inside = [Path(folder, name) for name in sorted(folders) if not name.startswith(".")]
        ignored += [path for path in inside if path.is_symlink()]
        folders[:] = [path.name for path in inside if os.path.realpath(path) not in own]
        for path in (Path(folder, name) for name in sorted(names) if not name.startswith(".")):
            if looks_like_audio(path):
                yield path
            else:
                ignored.append(path)


def _shared_names(jobs: Iterable[FileJob], folder: Path) -> Iterator[str]:
    owners: dict[str, FileJob] = {}
    spelling = folded if ignores_case(folder) else str
    for job in jobs:
        for path in written_paths(job):
            name = spelling(os.path.realpath(path))
            if name not in owners:
                owners[name] = job
            elif owners[name] is job:
                yield f"{path} is named for two outputs of {job.input}. Give each output its own folder."
            else:
                yield f"{owners[name].input} and {job.input} would both be written to {path}. Rename or move one."


def _replaced_inputs(jobs: Sequence[FileJob]) -> Iterator[str]:
    inputs = {identity: job.input for job in jobs if (identity := _identity(job.input))}
    for path in (path for job in jobs for path in written_paths(job)):
        if (identity := _identity(path)) and identity in inputs:
            yield f"{path}: is the input {inputs[identity]}, and an input is never replaced. Name another folder."


def _identity(path: Path) -> tuple[int, int] | None:
    with suppress(OSError):
        status = path.stat()
        return status.st_dev, status.st_ino
    return None

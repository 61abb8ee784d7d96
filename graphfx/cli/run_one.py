"""`graphfx run` with one input: where its result goes, pipes included, and what is said about it."""

import os
import sys
import time
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from ..core.streams import Audio
from ..core.wording import clock
from ..engine.profile import Profile
from ..engine.run import Options
from ..errors import GraphfxError
from ..files import from_pipe, to_pipe
from ..jobs.job import FileJob, run_job
from ..jobs.naming import beside, in_folder, record_path
from ..recipes.model import Recipe
from ..recipes.reading import preset_paths
from ..running.file_run import writes_folder
from .console import complain, progress_bar, say
from .options import PIPE

if TYPE_CHECKING:
    from ..jobs.record import Replay


@dataclass(frozen=True)
class Request:
    input: str
    output: str | None
    label: str
    """For the result's name, if there is no `output`."""
    record: bool
    threads: int | None
    replay: "Replay | None"
    changes_replay: bool
    profile: Profile | None = None


def replay_of(preset: str) -> "Replay | None":
    if preset in preset_paths():
        return None
    from ..jobs.record import Replay

    return Replay.open(Path(preset))


def run_one(recipe: Recipe, job: FileJob, request: Request, began: float) -> None:
    replay, reads_pipe = request.replay, request.input == PIPE
    writes_pipe = request.output == PIPE or (reads_pipe and request.output is None)
    _check_pipes(recipe, request, job.labels, reads_pipe=reads_pipe, writes_pipe=writes_pipe)
    piped = sys.stdin.buffer if reads_pipe else None
    if piped and writes_pipe and not (replay or request.profile):
        from .streaming import stream_if_possible

        if (piped := stream_if_possible(recipe, job)) is None:
            return
    stand_ins: dict[str, str] = {}

    def worded(text: str) -> str:
        for temporary, name in stand_ins.items():
            text = text.replace(temporary, name)
        return text

    try:
        with ExitStack() as pipes:
            if piped:
                job = replace(job, input=pipes.enter_context(from_pipe(piped)))
                stand_ins[str(job.input)] = "standard input"
            if writes_pipe:
                job = replace(job, output=pipes.enter_context(to_pipe(sys.stdout.buffer, _piped_suffix(job))))
                stand_ins[str(job.output)] = "standard output"
            else:
                job = _placed(recipe, job, request)
            job = replay.repeated(job) if replay else job
            with progress_bar(job.input.name) as progress:
                result = run_job(
                    recipe, job, Options(threads=request.threads, progress=progress, profile=request.profile)
                )
            if replay and not request.changes_replay:
                result.warnings.extend(replay.differences(job, result))
            if replay:
                result.notes.extend(replay.verdict(job, result, is_changed=request.changes_replay))
    except GraphfxError as error:
        raise type(error)(worded(str(error))) from error
    complain("warning", worded("\n".join(result.warnings)))
    stretch = f" from {clock(job.start_s)}" * bool(job.start_s) + (f" to {clock(job.end_s)}" if job.end_s else "")
    written = ", ".join(str(path) for files in result.files.values() for path in files)
    findings = "".join(f"; {note}" for note in result.notes)
    read = " + ".join(map(str, job.recordings))
    line = f"{read}{stretch} -> {written}: {recipe.name} in {time.perf_counter() - began:.1f} s{findings}"
    say(worded(line), sys.stderr if writes_pipe else None)
    if request.profile:
        say(request.profile.table(), sys.stderr)


def _check_pipes(recipe: Recipe, request: Request, labels: Path | None, *, reads_pipe: bool, writes_pipe: bool) -> None:
    if reads_pipe and (sys.stdin is None or sys.stdin.isatty()):
        raise GraphfxError("- reads a recording from a pipe, but none is connected. Name a file.")
    if writes_pipe and (sys.stdout is None or sys.stdout.isatty()):
        raise GraphfxError("The result would be written to the terminal. Send it into a pipe, or name a file with -o.")
    if writes_pipe and (writes_folder(recipe) or next(iter(recipe.ports.outputs.values())) is not Audio):
        raise GraphfxError(f"{recipe.name} does not give one piece of audio, as a pipe needs. Name a place with -o.")
    if labels and writes_pipe:
        raise GraphfxError("--labels writes a file beside the result, so name one with -o.")
    if request.record and (reads_pipe or writes_pipe):
        raise GraphfxError("--record names the files of a run, so it cannot be used with a pipe.")


def _piped_suffix(job: FileJob) -> str:
    return job.stem_suffix if job.stem_format else ".wav"


def _placed(recipe: Recipe, job: FileJob, request: Request) -> FileJob:
    """A result that is not named itself takes its input's name."""
    is_folder, output = writes_folder(recipe), request.output
    if output is None:
        job = replace(job, output=in_folder(recipe, job, beside(job.input, request.label), keeps_format=True))
    elif not is_folder and (output.endswith(("/", os.sep)) or os.path.isdir(output)):  # noqa: PTH112, as Path may raise
        job = replace(job, output=job.output / in_folder(recipe, job, Path(job.input.name)))
    elif not is_folder and job.stem_format and job.stem_suffix.lower() != job.output.suffix.lower():
        raise GraphfxError(f"--format is for results that -o does not name; the name {output} asks for its own format.")
    return replace(job, record=record_path(job.output, is_folder=is_folder)) if request.record else job

"""`graphfx run`."""

import time
from pathlib import Path
from typing import Annotated

import typer

from .console import complain, progress_bar, say
from .options import AllowPlugins, Force, Preset, Settings, open_graph, pairs


def run(
    preset: Preset,
    recording: Annotated[Path, typer.Argument(metavar="INPUT", help="The recording.")],
    output: Annotated[Path, typer.Option("-o", "--output", metavar="OUT", help="A file, or a folder for stems.")],
    settings: Settings = None,
    removed: Annotated[Path | None, typer.Option(metavar="FILE", help="Also write what was taken out.")] = None,
    exports: Annotated[
        list[str] | None, typer.Option("--export", metavar="OUTPUT=FILE", help="Also write another output.")
    ] = None,
    inputs: Annotated[
        list[str] | None, typer.Option("--input", metavar="NAME=FILE", help="Give one of the recipe's further inputs.")
    ] = None,
    uses: Annotated[
        list[str] | None,
        typer.Option("--use", metavar="NODE=FILE", help="Use a saved value or label track in the place of a node."),
    ] = None,
    depth: Annotated[str | None, typer.Option(metavar="BITS", help="8, 16, 24, 32, float or double.")] = None,
    file_format: Annotated[
        str | None, typer.Option("--format", metavar="EXT", help="The format of files written to a folder.")
    ] = None,
    threads: Annotated[int | None, typer.Option(min=1, metavar="N", help="Threads for one recording.")] = None,
    force: Force = False,
    allow_plugins: AllowPlugins = False,
) -> None:
    """Run a preset or recipe on a recording."""
    from ..engine.run import Options
    from ..file_run import FileJob, run_on_file

    began = time.perf_counter()
    graph = open_graph(preset, settings, allow_plugins).supply(pairs("--use", uses))
    paths = {name: Path(path) for name, path in pairs("--export", exports, "OUTPUT=FILE").items()}
    if removed:
        paths["removed"] = removed
    job = FileJob(recording, output, paths, pairs("--input", inputs), force, depth, file_format)
    with progress_bar(recording.name) as progress:
        result = run_on_file(graph._recipe, job, Options(threads=threads, progress=progress))
    for warning in result.warnings:
        complain("warning", warning)
    written = ", ".join(str(path) for files in result.files.values() for path in files)
    findings = "".join(f"; {note.rstrip('.')}" for note in result.notes)
    say(f"{recording} -> {written}: {graph.name} in {time.perf_counter() - began:.1f} s{findings}")

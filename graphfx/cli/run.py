"""`graphfx run`: its arguments."""

import os
import time
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from ..errors import GraphfxError
from .delivery import Channels, Rate, Tag, parse_tags
from .options import PIPE, AllowPlugins, Force, Preset, Settings, open_graph, pairs, seconds
from .sharing import keep_recipe
from .usage import explaining_swaps


def run(
    preset: Preset,
    recordings: Annotated[
        list[str], typer.Argument(metavar="INPUT...", help="Recordings, folders of them, or - for standard input.")
    ],
    output: Annotated[
        str | None,
        typer.Option(
            "-o",
            "--output",
            metavar="OUT",
            help="A file, a folder for stems or several inputs, or - for standard output. "
            "Without it, side-a.flac gives side-a.PRESET.flac.",
        ),
    ] = None,
    settings: Settings = None,
    removed: Annotated[Path | None, typer.Option(metavar="FILE", help="Also write what was taken out.")] = None,
    report: Annotated[Path | None, typer.Option(metavar="FILE.html", help="Write a page to look and listen.")] = None,
    record: Annotated[bool, typer.Option("--record", help="Write a run record beside each output.")] = False,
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
    start: Annotated[str | None, typer.Option(metavar="TIME", help="Begin here: 90, 1:30 or 0:01:30.5.")] = None,
    end: Annotated[str | None, typer.Option(metavar="TIME", help="Stop here. The result is only that stretch.")] = None,
    track: Annotated[int | None, typer.Option(min=1, metavar="N", help="Which audio track, counted from 1.")] = None,
    bitrate: Annotated[str | None, typer.Option(metavar="RATE", help="For a lossy format, such as 192k.")] = None,
    depth: Annotated[str | None, typer.Option(metavar="BITS", help="8, 16, 24, 32, float or double.")] = None,
    rate: Rate = None,
    channels: Channels = None,
    tags: Tag = None,
    file_format: Annotated[
        str | None, typer.Option("--format", metavar="EXT", help="The format of results that -o does not name.")
    ] = None,
    together: Annotated[
        bool, typer.Option("--together", help="Take the inputs as the channels of one recording, not as a batch.")
    ] = False,
    labels: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write this label track beside the result, with its times.")
    ] = None,
    album: Annotated[
        bool, typer.Option("--album", help="Set the loudness of all inputs by one gain, which keeps their balance.")
    ] = False,
    jobs: Annotated[int | None, typer.Option(min=1, metavar="N", help="Recordings at a time in a batch.")] = None,
    threads: Annotated[int | None, typer.Option(min=1, metavar="N", help="Threads for one recording.")] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run a batch on this Dask cluster.")] = None,
    summary: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="Put a batch's summary here, not in OUT/summary.csv.")
    ] = None,
    save: Annotated[
        Path | None, typer.Option(metavar="RECIPE.json", help="Keep the recipe as it ran, or a .graphfx pack of it.")
    ] = None,
    profile: Annotated[bool, typer.Option("--profile", help="Print each node's share of the processor time.")] = False,
    force: Force = False,
    allow_plugins: AllowPlugins = False,
) -> None:
    """Run a preset, a recipe or a run record on recordings.

    Several inputs or a folder make a batch. Then OUT, --removed and --export name folders, each result gets its own
    report, and running the command again does only what is unfinished or outdated. With --together, they
    are instead the channels of one recording.
    """
    began = time.perf_counter()
    from ..engine.profile import Profile
    from ..files import parse_bitrate, parse_rate
    from ..jobs.job import FileJob
    from ..recipes.opening import label_of
    from .run_one import Request, replay_of, run_one

    if output == "":
        raise GraphfxError("-o is empty. Name a file or a folder.")
    with explaining_swaps(preset, recordings):
        graph = open_graph(preset, settings, allow_plugins)
    recipe = graph.supply(pairs("--use", uses))._recipe
    paths = {name: Path(path) for name, path in pairs("--export", exports, "OUTPUT=FILE").items()}
    paths |= {"removed": removed} if removed else {}
    if Path(PIPE) in (*paths.values(), report, summary):
        raise GraphfxError("Only the main result can go to standard output, with -o -. Name a file for the others.")
    replay, label = replay_of(preset), label_of(preset)
    others: list[str] = []
    if together or (replay and replay.facts.together and len(recordings) > 1):
        batch_options = {"--album": album, "--jobs": jobs, "--scheduler": scheduler, "--summary": summary}
        first, *others = _tracks(recordings, [name for name, given in batch_options.items() if given])
        recordings = [first]
    job = FileJob(
        Path(recordings[0]),
        Path(output or ""),
        exports=paths,
        inputs=pairs("--input", inputs),
        force=force,
        depth=depth,
        stem_format=file_format,
        bitrate=None if bitrate is None else parse_bitrate(bitrate),
        track=track,
        start_s=0 if start is None else seconds("--start", start),
        end_s=None if end is None else seconds("--end", end),
        rate=None if rate is None else parse_rate(rate),
        channels=channels,
        tags=parse_tags(tags),
        together=tuple(map(Path, others)),
        labels=labels,
        report=report,
    )
    if job.end_s is not None and job.end_s <= job.start_s:
        raise GraphfxError(f"--end {end} is not after --start {start or 0}. Both count from the recording's start.")
    is_batch = len(recordings) > 1 or scheduler or summary or (recordings != [PIPE] and os.path.isdir(job.input))  # noqa: PTH112, as Path may raise
    if profile and is_batch:
        raise GraphfxError("--profile measures one run, so give it one recording.")
    if labels and is_batch:
        raise GraphfxError("--labels belongs to one recording, so give it only that one.")
    if save:
        keep_recipe(recipe, save, force=force)
    if not is_batch:
        is_changed = any((settings, uses, inputs, depth, bitrate, track, start, end, rate, channels, tags))
        request = Request(recordings[0], output, label, record, threads, replay, is_changed)
        run_one(recipe, job, replace(request, profile=Profile() if profile else None), began)
        return
    if PIPE in (*recordings, output):
        raise GraphfxError("A pipe carries one recording, so - cannot be a part of a batch.")
    from ..jobs.naming import beside
    from .run_batch import Crew, run_many

    job = replay.repeated(job, in_batch=True) if replay else job
    if output is None:
        named = beside(job.input, label)
        job = replace(job, output=named if os.path.isdir(job.input) else named.parent)  # noqa: PTH112
    sources, crew = [*map(Path, recordings)], Crew(jobs, threads, scheduler)
    raise typer.Exit(
        run_many(recipe, sources, job, crew, summary, record=record, label=None if output else label, album=album)
    )


def _tracks(recordings: list[str], batch_options: list[str]) -> list[str]:
    """The files to read together. A folder stands for its audio files, in the order of their names."""
    from ..running.feeds import audio_files_in

    if batch_options:
        raise GraphfxError(f"{batch_options[0]} is for a batch, and --together makes one recording. Leave one out.")
    if PIPE in recordings and len(recordings) > 1:
        raise GraphfxError("--together reads files, so - cannot be one of its inputs. Save it to a file first.")
    tracks: list[str] = []
    for given in recordings:
        found = [*map(str, audio_files_in(Path(given)))] if os.path.isdir(given) else [given]  # noqa: PTH112
        if not found:
            raise GraphfxError(f"{given}: no audio files were found there.")
        tracks += found
    return tracks

"""Several recipes run on one recording, timed and scored, for a page that compares them."""

import math
import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from ..core.streams import Audio, Stream
from ..engine.run import Feed, Options, Run
from ..errors import AudioError, GraphfxError
from ..files import AudioFile, Outputs, open_audio
from ..recipes.cutting import cut_recipe
from ..recipes.model import Recipe
from ..recipes.reading import read_recipe
from ..report import comparison, player
from ..report.comparison import Entrant
from ..report.report import check_audible
from ..report.tracks import Recorder, Track, length_of, original
from ..running.array_run import checked_result
from ..running.feeds import Inputs, file_feed
from ..running.file_run import writes_folder
from ..running.result import Result

_PAIR = {"reference": "input", "estimate": "estimate"}
_METERS = {
    "graphfx": 1,
    "inputs": {"estimate": {"type": "Audio"}},
    "nodes": {
        "fidelity": {"type": "fidelity_meter", "inputs": _PAIR},
        "musical_noise": {"type": "musical_noise_meter", "inputs": _PAIR},
        "speech": {"type": "speech_quality_meter", "inputs": _PAIR},
    },
    "outputs": {name: name for name in ("fidelity", "musical_noise", "speech")},
}
_SCORES = {
    "SNR, dB": ("fidelity", "snr_db"),
    "Segmental SNR, dB": ("fidelity", "segmental_snr_db"),
    "Spectral distance, dB²": ("fidelity", "spectral_distance_db2"),
    "Musical noise, dB": ("musical_noise", "kurtosis_ratio_db"),
    "STOI": ("speech", "stoi"),
    "PESQ": ("speech", "pesq"),
}


@dataclass(frozen=True, kw_only=True)
class ComparisonJob:
    input: Path
    page: Path
    reference: Path | None = None
    is_blind: bool = False
    track: int | None = None
    start_s: float = 0.0
    end_s: float | None = None
    force: bool = False


def compare(recipes: Mapping[str, Recipe], job: ComparisonJob, options: Options) -> tuple[list[Entrant], list[str]]:
    """Write the page, which calls each recipe by its key. Returns the runs, whose audio is gone, and the warnings."""
    player.check_name(job.page)
    for recipe in recipes.values():
        check_audible(recipe)
    inputs = Inputs(next(iter(recipes.values())))
    inputs.open_main([job.input], job.track, job.start_s, job.end_s)
    source = inputs.files[0]
    files = [source, open_audio(job.reference, start_s=job.start_s, end_s=job.end_s)] if job.reference else [source]
    givens = [original(file, name) for file, name in zip(files, ("Original", "Reference"), strict=False)]
    reference = givens[1] if job.reference else None
    if job.is_blind:
        _check_blind(recipes, givens)
    with ExitStack() as cleanup:
        outputs = cleanup.enter_context(Outputs(source, inputs=[it.path for it in files], force=job.force))
        outputs.check(job.page, audio=False)
        samples = length_of(givens[0])
        if reference and _shape(reference) != _shape(givens[0]):
            raise AudioError(
                f"{job.reference} has {_shape(reference)}, but {job.input} has {_shape(givens[0])}. "
                "A reference is the same sound without the damage, sample for sample."
            )
        runs = [(name, recipe, Run(*_fed(recipe, source, job), it)) for name, recipe, it in _in_turn(recipes, options)]
        entrants = [_entered(name, recipe, run, givens[0], samples, cleanup) for name, recipe, run in runs]
        if job.is_blind:
            page = comparison.blind_page(source, samples / source.rate, givens, entrants)
        else:
            entrants = [replace(it, scores=_scores(reference, it.tracks[0])) for it in entrants]
            page = comparison.open_page(source, samples / source.rate, givens, entrants, _scores(reference, givens[0]))
        outputs.text(job.page).write(page)
        outputs.commit()
    warnings = [f"{it.name}: {warning}" for it in entrants for warning in it.warnings]
    return entrants, [*(warning for file in files for warning in file.warnings), *warnings]


def _check_blind(recipes: Mapping[str, Recipe], givens: list[Track]) -> None:
    for name, recipe in recipes.items():
        if writes_folder(recipe):
            raise GraphfxError(f"{name} gives stems, and a blind test rates one result a recipe. Leave out --blind.")
    anchors = comparison.anchors_hz(givens[1]) if len(givens) > 1 else []
    if len(recipes) > (most := comparison.MOST_BLIND_SIGNALS - len(givens) - len(anchors)):
        raise GraphfxError(f"This blind test has room for {most} recipes, not {len(recipes)}. Leave some out.")


def _shape(track: Track) -> str:
    return f"{length_of(track):,} samples in {track.channels} channel{'s' * (track.channels > 1)} at {track.rate} Hz"


def _fed(recipe: Recipe, source: AudioFile, job: ComparisonJob) -> tuple[Recipe, dict[str, Feed]]:
    if source.is_stretch:
        recipe = cut_recipe(recipe, job.start_s, math.inf if job.end_s is None else job.end_s)
    return recipe, {"input": file_feed(source)}


def _in_turn(recipes: Mapping[str, Recipe], options: Options) -> list[tuple[str, Recipe, Options]]:
    """Each recipe gets an equal part of the progress."""

    def part(number: int) -> Callable[[float], None] | None:
        report = options.progress
        return report and (lambda share: report((number + share) / len(recipes)))

    return [(name, it, replace(options, progress=part(number))) for number, (name, it) in enumerate(recipes.items())]


def _entered(name: str, recipe: Recipe, run: Run, heard: Track, samples: int, cleanup: ExitStack) -> Entrant:
    recorder = cleanup.enter_context(closing(Recorder(recipe, run)))
    run.watch = recorder.watch
    began, processor_began = time.perf_counter(), time.process_time()
    with run:
        run.execute({output: partial(_check, output) for output in recorder.names})
    seconds, processor_seconds = time.perf_counter() - began, time.process_time() - processor_began
    warnings = Result._of(run, {}, {}, [], {}).warnings
    return Entrant(name, recipe.description, recorder.tracks(heard, samples), seconds, processor_seconds, warnings, {})


def _check(output: str, block: Stream) -> None:
    checked_result(block, output)


def _scores(reference: Track | None, estimate: Track) -> dict[str, float]:
    """Empty without a reference, for a stem, and for a result that no longer lines up."""
    if reference is None or not estimate.is_whole_mix or _shape(estimate) != _shape(reference):
        return {}

    def feed(track: Track) -> Feed:
        return Feed(lambda size: (Audio(block, track.rate) for block in track.blocks()))

    with Run(read_recipe(_METERS, {}), {"input": feed(reference), "estimate": feed(estimate)}, Options()) as run:
        measured = run.execute({}, {meter for meter, _ in _SCORES.values()})
    figures = {heading: getattr(measured[meter], field) for heading, (meter, field) in _SCORES.items()}
    return {heading: figure for heading, figure in figures.items() if figure is not None}

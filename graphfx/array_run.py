"""Running a recipe on an array."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import arrays
from .engine.run import Options, Run
from .errors import AudioError, RecipeError, quoted, suggest
from .feeds import Inputs, array_feed, channels_first_view
from .recipes.model import DEFAULT_INPUT, Recipe
from .result import Result
from .streams import Audio, Events, Framed, Sources, Stream


def check_outputs(recipe: Recipe, names: Collection[str]) -> None:
    for name in names:
        if name not in recipe.outputs:
            raise RecipeError(f"{recipe.name} has no output {quoted(name)}.{suggest(name, recipe.outputs)}")


def checked_result(block: Stream, name: str) -> Stream:
    if isinstance(block, Audio | Sources):
        arrays.check_finite(block.data, block.start, block.rate, f"The output {quoted(name)}")
    return block


def to_array(block: Stream, arrangement: arrays.Arrangement) -> Any:
    return block.data if isinstance(block, Events | Framed) else arrays.arranged(block.data, arrangement)


def run_on_array(
    recipe: Recipe,
    audio: ArrayLike | None,
    sample_rate: float | None,
    further: Mapping[str, Any],
    wanted: Collection[str] | None,
    layout: arrays.Layout | None,
    options: Options,
) -> Result:
    check_outputs(recipe, wanted or ())
    rate = None if sample_rate is None and audio is None else arrays.whole_rate(sample_rate)
    inputs = Inputs(recipe, rate, layout)
    arrangement: arrays.Arrangement = layout or "channels_first"
    is_empty = False
    if audio is not None and rate is not None:
        kind = recipe.inputs[DEFAULT_INPUT].type
        if not issubclass(kind, Audio | Sources):
            raise AudioError(f"{recipe.name} takes {kind.__name__}, not an array.")
        view, arrangement = channels_first_view(kind, arrays.as_samples(audio), layout)
        if is_empty := view.shape[-1] == 0:  # One silent sample shows what shape the empty results have.
            view = np.zeros((*view.shape[:-1], 1), np.float32)
        inputs.opened[DEFAULT_INPUT] = array_feed(kind, view, rate, "The audio")
    inputs.open(further)

    with Run(recipe, inputs.opened, options) as run:
        names = list(run.plan.outputs if wanted is None else wanted)
        blocks: dict[str, list[Stream]] = {name: [] for name in names if run.output(name).is_stream}
        outputs: dict[str, Any] = run.execute(
            {name: collected.append for name, collected in blocks.items()}, [it for it in names if it not in blocks]
        )
    rates = {}
    for name, collected in blocks.items():
        whole = checked_result(type(collected[0]).join(collected), name)
        collected.clear()
        outputs[name], rates[name] = to_array(whole.blank(0) if is_empty else whole, arrangement), whole.rate
    return Result._of(run, {name: outputs[name] for name in names}, rates, inputs.warnings, {})

"""What the nodes of a recipe mean for the form in which its result is delivered."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from ..core import registry
from ..core.node import Function, Node
from ..core.streams import Audio, Stream
from ..engine.plan import Port, Task
from ..engine.run import Feed, Run
from ..engine.worker import Worker
from ..files.conversion import Converter
from ..files.folding import fold_source
from ..files.speakers import USUAL_MASKS, names_of
from ..files.target import Quality
from ..files.time_map import SAME_TIME, TimeMap
from ..recipes.model import DEFAULT_INPUT, NodeStep, PresetStep, Recipe, Step, SwitchStep
from ..recipes.supplying import unused_name
from .feeds import Inputs


def time_map_of(run: Run, output: str) -> TimeMap:
    """What the nodes declare by their `time_map`, along the first stream input of each, which sets its length."""
    time_map = SAME_TIME
    for task in _leading_to(run, output):
        if hasattr(task.node, "time_map"):
            time_map = TimeMap(*Worker(task, run.plan.values).prepare("time_map", {})).then(time_map)
    return time_map


def may_be_cut(run: Run, output: str) -> bool:
    """Whether a node that is already certain to run can take stretches out of its middle."""
    return any(task.node and _is_a(task.node, "apply_cuts") for task in _leading_to(run, output))


def _leading_to(run: Run, output: str) -> Iterator[Task]:
    """From the output back to the input."""
    port: Port | None = run.output(output)
    while port and port.name and port.is_stream:
        yield (task := run.plan.tasks[port.task])
        port = next((port for port in task.inputs.values() if port.is_stream), None)


def _is_a(node: Node, *kinds: str) -> bool:
    return registry.node_type(type(node)) in kinds


def nodes_of(recipe: Recipe, prefix: str = "") -> Iterator[tuple[str, Node]]:
    """At any depth, each with its path."""
    for name, step in recipe.steps.items():
        if isinstance(step, NodeStep):
            yield prefix + name, step.node
        elif isinstance(step, PresetStep):
            yield from nodes_of(step.recipe, f"{prefix}{name}/")
        elif isinstance(step, SwitchStep):
            for choice, case in step.cases.items():
                yield from nodes_of(case.recipe, f"{prefix}{name}/{choice}/")


def loudness_paths(recipe: Recipe) -> list[str]:
    """Those of the nodes that find the gain for a loudness."""
    return _paths_of(recipe, "plan_loudness")


def _paths_of(recipe: Recipe, kind: str) -> list[str]:
    return [path for path, node in nodes_of(recipe) if _is_a(node, kind)]


def fold_before_loudness(recipe: Recipe, inputs: Inputs, channels: int | None) -> tuple[Recipe, list[str]]:
    """Other channels have another loudness and other peaks, so a recipe that sets those is fed the new channels.

    One that mixes tracks must hear them apart, and is folded just ahead of its loudness instead. Returns the recipe
    to run, and what the user should be told.
    """
    source, feed = inputs.files[0], inputs.opened[DEFAULT_INPUT]
    if not channels or not _paths_of(recipe, "limited_gain"):
        return recipe, []
    reshapers = [node for _, node in nodes_of(recipe) if "channels" in node.exempt]
    if len(inputs.files) > 1 or not all(_is_a(node, "mix_tracks") for node in reshapers):
        return recipe, [
            f"{recipe.name} sets the loudness before the result is given {channels} channels. "
            "If that changes their number, set the loudness in a second run."
        ]
    Quality(channels=channels).check()
    if reshapers and source.channels > 1:
        return _with_fold(recipe, _Fold(source=source, channels=channels)), []
    if channels == source.channels or not isinstance(feed, Feed):
        return recipe, []
    fold, speakers = fold_source(source, source.channels, channels), names_of(USUAL_MASKS[channels])
    mixer = Converter(source.rate, source.rate, source.channels, fold.matrix)

    def blocks(size: int) -> Iterator[Stream]:
        return (Audio(mixer.process(block.data), block.rate, speakers=speakers) for block in feed.blocks(size))

    inputs.opened[DEFAULT_INPUT] = replace(feed, blocks=blocks)
    return recipe, [f"{source.path}: {note}" for note in fold.notes]


class _Fold(Function):
    """Gives what was made of `source` so many channels."""

    source: Any
    channels: int

    _mixer: Converter | None = None

    def start(self, audio: Audio) -> None:
        if audio.channels != self.channels:
            fold = fold_source(self.source, audio.channels, self.channels)
            self._mixer = Converter(audio.rate, audio.rate, audio.channels, fold.matrix)
            for note in fold.notes:
                self.warn(f"{self.source.path}: {note}")

    def process(self, audio: Audio) -> Audio:
        if self._mixer is None:
            return audio
        return Audio.like(audio, self._mixer.process(audio.data), speakers=names_of(USUAL_MASKS[self.channels]))


def _with_fold(recipe: Recipe, fold: _Fold) -> Recipe:
    """With `fold` ahead of each node that measures or sets the loudness, or subtracts what such a node has made."""
    steps: dict[str, Step] = {}
    after_fold = {path.partition("/")[0] for path in _paths_of(recipe, "limited_gain")}
    for name in recipe.order:
        step = recipe.steps[name]
        folded_ports = [port for port, source in step.inputs.items() if recipe.locate(source[0])[0] in after_fold]
        after_fold |= {name} if folded_ports else set()
        if isinstance(step, PresetStep):
            step = replace(step, recipe=_with_fold(step.recipe, fold))
        elif isinstance(step, SwitchStep):
            cases = {key: replace(case, recipe=_with_fold(case.recipe, fold)) for key, case in step.cases.items()}
            step = replace(step, cases=cases)
        elif isinstance(step, NodeStep) and (
            _is_a(step.node, "plan_loudness", "limited_gain")
            or (_is_a(step.node, "subtract") and folded_ports == ["other"])
        ):
            folded = unused_name("fold", {*recipe.steps, *recipe.inputs, *steps})
            steps[folded] = NodeStep(fold, inputs={"audio": step.inputs["audio"]})
            step = replace(step, inputs={**step.inputs, "audio": (folded,)})
        steps[name] = step
    return replace(recipe, steps=steps)

"""Every registered node and preset, each as a graph that takes audio."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

import graphfx
from graphfx import Audio, Damage, Function, Mask, SourceMasks, Sources, SourceSpectra, Spectrum
from graphfx.core import registry
from graphfx.core.ports import ports_of
from graphfx.nodes.basic import Lowpass
from graphfx.nodes.spectral import ApplySourceMasks, IstftSources, Stft
from graphfx.recipes.reading import preset_paths
from tests.contract.material import Case, cases


class Tilt(Function):
    def process(self, spectrum: Spectrum) -> Mask:
        return Mask.like(spectrum, np.broadcast_to(1 / (1 + spectrum.frequencies_hz / 400), spectrum.data.shape))


class Crossover(Function):
    def process(self, mask: Mask) -> SourceMasks:
        return SourceMasks.like(mask, np.stack([mask.data, 1 - mask.data]))


class RegularDamage(Function):
    def process(self, audio: Audio) -> Damage:
        flags = (audio.start + np.arange(audio.steps) + 700) % 1500 < 9
        return Damage.like(audio, np.broadcast_to(flags, audio.data.shape))


STAND_INS = {
    Spectrum: Stft(),
    Mask: Tilt(),
    SourceMasks: Crossover(),
    SourceSpectra: ApplySourceMasks(),
    Sources: IstftSources(),
    Damage: RegularDamage(),
}


@cache
def node_classes():
    return registry.node_classes()


def provide(kind, audio, avoiding=()):
    """Wire something of this type: by a stand-in, or else by the simplest registered node that gives one."""
    if kind is Audio:
        return audio
    if kind in STAND_INS:
        return connect(STAND_INS[kind], Case(), audio, avoiding)
    givers = [
        (name, giver)
        for name, giver in node_classes().items()
        if next(iter(ports_of(giver).outputs.values())) is kind
        and not any(
            port.types[0] in (kind, *avoiding) and not port.optional for port in ports_of(giver).inputs.values()
        )
    ]
    assert givers, f"no node gives {kind.__name__}: say what feeds this port in the family's contract.py"
    name, giver = min(givers, key=lambda item: len(ports_of(item[1]).inputs))
    case = cases().get(name, Case())
    given = connect(giver(**case.params), case, audio, (*avoiding, kind))
    return given[0] if isinstance(given, tuple) else given


def feed(ports, case, audio, avoiding=()):
    """A second input of the same type hears a dulled copy, so that the two differ."""
    wires, seen = {}, set()
    for name, port in ports.items():
        if name in case.inputs:
            wires[name] = case.inputs[name](audio)
        elif not port.optional:
            heard = Lowpass(cutoff_hz=900, order=1)(audio) if port.types[0] in seen else audio
            wires[name] = provide(port.types[0], heard, avoiding)
            seen.add(port.types[0])
    return wires


def connect(node, case, audio, avoiding=()):
    return node(**feed(ports_of(type(node)).inputs, case, audio, avoiding))


@dataclass(frozen=True)
class Subject:
    name: str
    is_preset: bool

    def __str__(self):
        return f"preset:{self.name}" if self.is_preset else self.name

    @property
    def case(self):
        is_ambiguous = self.is_preset and self.name in node_classes()
        return cases().get(str(self)) or (not is_ambiguous and cases().get(self.name)) or Case()

    @property
    def kind(self):
        """The node's class, or None for a preset."""
        return None if self.is_preset else node_classes()[self.name]

    @property
    def exempt(self):
        return self.case.exempt if self.is_preset else self.kind.exempt

    def build(self, **params):
        """The preset's graph or the node itself."""
        if not self.is_preset:
            return self.kind(**self.case.params | params)
        return graphfx.load(self.name, params=self.case.params | params) if params else self._loaded

    @cached_property
    def _loaded(self):
        return graphfx.load(self.name, params=self.case.params)

    @property
    def ports(self):
        return self.build()._recipe.ports if self.is_preset else ports_of(self.kind)

    @cached_property
    def outputs(self):
        return self.graph().outputs

    def graph(self, **params):
        built = self.build(**params)

        def subject(audio: Audio):
            wires = feed(self.ports.inputs, self.case, audio)
            return graphfx.nest(built, **wires) if self.is_preset else built(**wires)

        return graphfx.wire(subject)


def loads(preset):
    try:
        preset.build()
    except graphfx.GraphfxError:
        return False
    return True


@cache
def subjects():
    """A preset that does not load fails its own test, and does not keep the others from being collected."""
    presets = filter(loads, (Subject(name, True) for name in preset_paths()))
    return [it for it in (*(Subject(name, False) for name in node_classes()), *presets) if not it.case.skip]

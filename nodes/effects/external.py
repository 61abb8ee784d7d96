"""VST3 and Audio Unit plugins."""

import base64
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Self

import pedalboard
from pydantic import Field, ValidationInfo, field_validator

from graphfx import RecipeError

from ._effect import StreamedEffect

_LOADED_LIBRARIES = Path("/proc/self/maps")


class Plugin(StreamedEffect):
    """Runs a VST3 or Audio Unit effect. It is native code, so a recipe that has one needs `--allow-plugins`."""

    runs_native_code = True
    exempt = ("level", "timing")
    looks_ahead = True
    costly = True

    path: str = Field(min_length=1, description="The plugin's file or bundle; a relative one is beside the recipe.")
    plugin_name: str | None = Field(default=None, description="Which plugin, if the bundle holds several.")
    state: str | None = Field(default=None, repr=False, description="Its `raw_state`, in base64.")
    raw_values: dict[str, Annotated[float, Field(ge=0, le=1)]] = Field(
        default={}, repr=False, description="Its parameters by name, each from 0 to 1. They are set after the state."
    )

    @field_validator("path")
    @classmethod
    def _anchored(cls, path: str, info: ValidationInfo) -> str:
        return str(Path(getattr(info.context, "folder", None) or "", Path(path).expanduser()).absolute())

    @field_validator("state")
    @classmethod
    def _is_base64(cls, state: str | None) -> str | None:
        base64.b64decode(state or "", validate=True)
        return state

    @classmethod
    def capture(cls, plugin: Any, path: str | Path) -> Self:
        """The node for a plugin that pedalboard loaded from `path`, in its present state."""
        return cls(
            path=str(path),
            plugin_name=plugin.name,
            state=base64.b64encode(plugin.raw_state).decode(),
            raw_values={name: parameter.raw_value for name, parameter in plugin.parameters.items()},
        )

    @classmethod
    def _of(cls, plugin: Any) -> Self:
        return cls.capture(plugin, _find_bundle(plugin))

    def _build(self, rate: int) -> Any:
        try:
            plugin: Any = pedalboard.load_plugin(self.path, plugin_name=self.plugin_name)  # type: ignore[attr-defined]
        except (ImportError, ValueError, RuntimeError) as error:
            raise RecipeError(f"the plugin {self.path} does not load: {' '.join(str(error).split())}") from error
        if not plugin.is_effect:
            raise RecipeError(f"the plugin {self.path} is an instrument. Use an effect.")
        if self.state:
            plugin.raw_state = base64.b64decode(self.state)
        parameters = plugin.parameters
        for name, value in self.raw_values.items():
            if name not in parameters:
                raise RecipeError(f"the plugin has no parameter {name!r}. It has: {', '.join(parameters)}.")
            if parameters[name].raw_value != value:
                parameters[name].raw_value = value
        plugin.reset()  # Loading plays it some test audio, which would be counted against its latency.
        return plugin


def _find_bundle(plugin: Any) -> str:
    """A loaded plugin does not tell its path, but its identifier holds a hash of it."""
    candidates = [*_loaded_bundles(), *type(plugin).installed_plugins]
    matches = [path for path in candidates if f"-{_juce_hash(path):x}-" in plugin.identifier]
    matches += [path for path in candidates if Path(path).stem == plugin.name]
    if not matches:
        raise RecipeError(
            f"The file of the plugin {plugin.name!r} is not in a usual place. "
            "Chain graphfx.nodes.effects.Plugin.capture(plugin, path) instead."
        )
    return matches[0]


def _loaded_bundles() -> Iterator[str]:
    with suppress(OSError):
        yield from re.findall(r" (/.*?\.vst3)(?=/|$)", _LOADED_LIBRARIES.read_text(errors="replace"), re.MULTILINE)


def _juce_hash(text: str) -> int:
    result = 0
    for letter in text:
        result = (31 * result + ord(letter)) % 2**32
    return result

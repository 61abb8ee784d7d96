"""Arguments that several commands share."""

import json
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..errors import GraphfxError, quoted

if TYPE_CHECKING:
    from ..graph import Graph

Preset = Annotated[str, typer.Argument(metavar="PRESET", help="A preset's name, or the path of a recipe.")]
Settings = Annotated[list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Set a parameter.")]
AllowPlugins = Annotated[bool, typer.Option("--allow-plugins", help="Let the recipe load native VST3 and AU plugins.")]
Force = Annotated[bool, typer.Option("--force", help="Replace files that exist.")]


def pairs(option: str, given: list[str] | None, shape: str = "NAME=FILE") -> dict[str, str]:
    found: dict[str, str] = {}
    for item in given or ():
        name, _, value = item.partition("=")
        if not name.strip() or not value:
            raise GraphfxError(f"{option} {quoted(item)}: write it as {shape}.")
        if found.setdefault(name.strip(), value) != value:
            raise GraphfxError(f"{option} gives {quoted(name)} twice. Keep one.")
    return found


def open_graph(preset: str, settings: list[str] | None, allow_plugins: bool) -> "Graph":
    from ..graph import load

    params = {name: _json_or_text(text) for name, text in pairs("--set", settings, "NAME=VALUE").items()}
    return load(preset, params=params, allow_plugins=allow_plugins)


def _json_or_text(text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return text

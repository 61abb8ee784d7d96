"""Commands that describe presets, nodes and recipes."""

import inspect
import json
from enum import StrEnum
from textwrap import indent
from typing import Annotated

import typer

from ..errors import GraphfxError
from .console import headed_lists, say, table
from .options import AllowPlugins, Preset, Settings, open_graph

_PARAMETER_HEADINGS = ("parameter", "default", "range", "meaning")


class Drawing(StrEnum):
    TEXT = "text"
    MERMAID = "mermaid"
    DOT = "dot"


def presets(
    everything: Annotated[bool, typer.Option("--all", help="Describe every one, with its origin.")] = False,
) -> None:
    """List the presets by job, and your own and installed recipes."""
    from ..recipes.groups import SPECIALISED, under_headings
    from ..recipes.library import SHIPPED, user_folder
    from ..recipes.listing import listed_recipes

    sections: dict[str, list[tuple[str, str]] | str] = {}
    for heading, rows in under_headings((row.group, row) for row in listed_recipes()).items():
        if everything or any(row.origin != SHIPPED for row in rows if heading not in SPECIALISED.values()):
            width = max(len(row.origin) for row in rows)
            sections[heading] = [(row.name, f"{row.origin:{width}}  {row.description}") for row in rows]
        elif heading in SPECIALISED.values():
            sections[heading] = ", ".join(row.name for row in rows)
        else:
            sections[heading] = [(row.name, row.description) for row in rows]
    headed_lists(sections)
    if not everything:
        say("`graphfx presets --all` describes every one.")
    say(f"`graphfx show PRESET` gives a preset's settings and graph. Your own folder is {user_folder()}")


def nodes(
    node_type: Annotated[str | None, typer.Argument(metavar="[TYPE]", help="The node to describe.")] = None,
    everything: Annotated[bool, typer.Option("--all", help="Also list the superseded nodes.")] = False,
) -> None:
    """List the nodes by family, or describe one."""
    from ..core import registry
    from ..core.ports import ports_of
    from ..recipes import catalogue

    if node_type is None:
        _list_nodes(with_superseded=everything)
        return
    kind = registry.node_class(node_type)
    if succession := catalogue.succession(kind):
        say(f"{succession} Recipes that name {node_type} keep working.\n")
    say(f"{node_type}: {inspect.getdoc(kind)}\n\n{catalogue.signature(ports_of(kind))}\n")
    if rows := catalogue.node_parameters(kind):
        table(_PARAMETER_HEADINGS, rows)


def _list_nodes(*, with_superseded: bool) -> None:
    from ..recipes.catalogue import families, summary, superseded_nodes

    listed = {f"{it.module.removeprefix('graphfx.nodes.')}: {it.summary}".rstrip(": "): it.nodes for it in families()}
    if with_superseded:
        listed["Superseded, and kept for the recipes that name them"] = superseded_nodes()
    headed_lists({heading: [(name, summary(it)) for name, it in kinds.items()] for heading, kinds in listed.items()})
    say("`graphfx nodes TYPE` gives a node's ports and settings.")
    if not with_superseded:
        say("`graphfx nodes --all` also lists the superseded nodes, each with its successor.")


def check(
    recipe: Annotated[str, typer.Argument(metavar="RECIPE", help="The path of a recipe, or a preset's name.")],
    settings: Settings = None,
    allow_plugins: AllowPlugins = False,
) -> None:
    """Find every fault in a recipe, without reading any audio."""
    from ..recipes.catalogue import signature

    graph = open_graph(recipe, settings, allow_plugins)
    say(f"{recipe} is valid. {graph.name}: {signature(graph._recipe.ports)}")


def show(
    preset: Preset,
    drawing: Annotated[Drawing, typer.Option("--format", help="How to draw the graph.")] = Drawing.TEXT,
    expand: Annotated[bool, typer.Option("--expand", help="Also draw and list what is inside nested presets.")] = False,
    settings: Settings = None,
    allow_plugins: AllowPlugins = False,
) -> None:
    """Draw a preset's graph, and list its settings by the paths that --set takes."""
    from ..recipes.drawing import as_dot, as_mermaid, as_text, nested_recipes
    from ..recipes.listing import embedded_values, setting_rows

    recipe = open_graph(preset, settings, allow_plugins)._recipe
    nested = nested_recipes(recipe) if expand else {}
    if drawing is not Drawing.TEXT:
        if expand:
            raise GraphfxError("--expand is for the text drawing, so it cannot go with --format.")
        say(as_mermaid(recipe) if drawing is Drawing.MERMAID else as_dot(recipe))
        return
    say(f"{recipe.name}: {recipe.description}\n\n{as_text(recipe)}\n")
    for path, inner in nested.items():
        say(f"{path} is {inner.name or 'a recipe'}:\n{indent(as_text(inner), '  ')}\n")
    try:
        as_written = open_graph(preset, None, allow_plugins)._recipe if settings else recipe
    except GraphfxError:  # It cannot do without the settings.
        as_written = recipe
    rows = [
        (
            row.path,
            f"* {row.value} (default {row.default})" if row.default else row.value,
            f"{row.meaning} [{row.range}]".removesuffix(" []"),
        )
        for row in setting_rows(recipe, as_written, expand=expand)
    ]
    rows += [(path, "* embedded", what) for path, what in embedded_values(recipe).items()]
    if rows:
        table(("setting", "value", "meaning [range]"), rows)
    if any(value.startswith("*") for _, value, _ in rows):
        say("\n* differs from the default, or is a value that stands in the place of a node.")
    if not expand and nested_recipes(recipe):
        say("\nAdd --expand for what is inside the nested presets.")


def schema() -> None:
    """Print the JSON Schema of recipes, which gives editors completion."""
    from ..recipes.schema import recipe_schema

    print(json.dumps(recipe_schema(), indent=2))

"""Writes docs/presets.md, docs/nodes.md and the table of models in docs/training.md. A test checks them."""

import sys
from functools import cache
from pathlib import Path

import graphfx
from graphfx.core import packs, registry
from graphfx.core.ports import ports_of, snake_case
from graphfx.recipes import catalogue
from graphfx.recipes.groups import EVERYDAY, under_headings
from graphfx.recipes.library import SHIPPED, preset_paths
from graphfx.recipes.listing import listed_recipes

sys.path.insert(0, str(Path(__file__).parents[1]))  # It also runs as a script.
from tools.citations import sources_of
from tools.model_table import model_table

DOCS = Path(__file__).parents[1] / "docs"
TABLE_START, TABLE_END = "<!-- `make reference` writes what follows. -->", "<!-- End of what it writes. -->"
GENERATED = "Generated from the declarations by `make reference`."
NOTATION = (
    "A port is `name: Type`, or its name alone where that spells the type, and `?` marks an optional one. "
    "A setting is `name=default`, with its range in brackets. One that several share is explained once."
)
IMPORTING = (
    "In Python, import a node from the module that heads its section. "
    "Its class is its type in camel case, as `LevelMeter` is for `level_meter`."
)
USUAL_PORTS = "input -> audio, removed"
_PLAIN_AUDIO = ("input", "removed")


def signature(ports):
    def port(name, kind, mark=""):
        is_plain = name == snake_case(kind) or (kind == "Audio" and name in _PLAIN_AUDIO)
        return f"{name}{mark}" if is_plain else f"{name}{mark}: {kind}"

    inputs = (port(name, str(it), "?" * it.optional) for name, it in ports.inputs.items())
    outputs = (port(name, kind.__name__) for name, kind in ports.outputs.items())
    return f"{', '.join(inputs)} -> {', '.join(outputs)}"


def assignment(row):
    return f"`{row.parameter}` (required)" if row.default == "required" else f"`{row.parameter}={row.default}`"


def settings(owner, rows, explained):
    """A line for each setting. `explained` holds the entry that first had one, to which later entries refer."""
    lines, shared = [], {}
    for row in rows:
        first = explained.setdefault((row.parameter, row.range, row.meaning), owner)
        if first == owner:
            allowed = "" if row.range in ("", "true, false") else f" [{row.range}]"
            lines.append(f"- {assignment(row)}{allowed} {row.meaning}")
        else:
            shared.setdefault(first, []).append(assignment(row))
    return lines + [f"- {', '.join(names)} as in {link(first)}." for first, names in shared.items()]


def link(name):
    return f"[{name}](#{name.replace(':', '')})"


def entry(name, description, rows, explained):
    return [f"### {name}", "", description, "", *settings(name, rows, explained), *[""] * bool(rows)]


@cache
def presets():
    return {name: graphfx.load(name) for name in preset_paths()}


def sources(kind):
    """A sentence that links what the node's file cites in its docstring to the bibliography."""
    cited = sources_of(sys.modules[kind.__module__].__doc__ or "")
    links = "; ".join(f"[{entry}](bibliography.md#{entry.names[0].lower()})" for entry in cited)
    return f" See {links}." if cited else ""


def presets_page():
    lines = ["# Presets", "", f"{GENERATED} The everyday presets come first. `graphfx show PRESET` draws a graph.", ""]
    lines += [f"Unless shown, a preset's ports are `{USUAL_PORTS}`, all audio. {NOTATION}", ""]
    explained = {}
    for heading, rows in under_headings((it.group, it) for it in listed_recipes() if it.origin == SHIPPED).items():
        lines += [f"## {heading}", ""]
        for row in rows:
            recipe = presets()[row.name]._recipe
            ports = signature(recipe.ports)
            description = recipe.description if ports == USUAL_PORTS else f"{recipe.description} `{ports}`"
            known = {} if row.group in EVERYDAY else explained  # An everyday preset is read without following links.
            lines += entry(row.name, description, catalogue.recipe_parameters(recipe), known)
            explained = known | explained
    return "\n".join(lines)


def class_note(name, kind):
    is_plain = kind.__name__ == packs.split(name)[1].title().replace("_", "")
    return "" if is_plain else f" Its class is `{kind.__name__}`."


def nodes_page():
    lines = ["# Nodes", "", f"{GENERATED} {IMPORTING}", "", NOTATION, ""]
    explained = {}
    for family in catalogue.families():
        if family.module.startswith("graphfx.nodes."):
            lines += [f"## {family.module}", "", family.summary, ""]
            for name, kind in family.nodes.items():
                about = f"{catalogue.summary(kind)}{sources(kind)}{class_note(name, kind)}"
                rows = catalogue.node_parameters(kind)
                lines += entry(name, f"{about} `{signature(ports_of(kind))}`", rows, explained)
    return "\n".join(lines + superseded_table())


def superseded_table():
    lines = ["## Superseded", "", "These keep working. `graphfx nodes TYPE` gives their ports and explains them.", ""]
    lines += ["| node | successor | settings |", "| --- | --- | --- |"]
    for name, kind in catalogue.superseded_nodes().items():
        if kind.__module__.startswith("graphfx.nodes."):
            successor, assignments = registry.successor(kind), map(assignment, catalogue.node_parameters(kind))
            lines.append(f"| `{name}` | {link(successor)} | {', '.join(assignments)} |")
    return [*lines, ""]


def training_page():
    page = (DOCS / "training.md").read_text(encoding="utf-8")
    before, after = page[: page.index(TABLE_START)], page[page.index(TABLE_END) :]
    return f"{before}{TABLE_START}\n\n{model_table(presets())}\n\n{after}"


PAGES = {"presets.md": presets_page, "nodes.md": nodes_page, "training.md": training_page}

if __name__ == "__main__":
    for page, write in PAGES.items():
        (DOCS / page).write_text(write(), encoding="utf-8")

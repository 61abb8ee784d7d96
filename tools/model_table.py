"""The table of shipped models in docs/training.md, from their cards. `write_reference.py` puts it in place."""

import json
import re
from string import ascii_uppercase

from graphfx.nodes._dsp.model import Card, Model
from graphfx.nodes.training.lineage import MODELS, lineages


def shipped_cards():
    """By name, with what each one's lineage adds."""
    cards = {}
    for path in sorted([*MODELS.glob("*.onnx"), *MODELS.glob("*.json")]):
        card = Model(path, threads=1).card if path.suffix == ".onnx" else Card()
        if lineage := lineages().get(path.name):
            stated = lineage.model_dump(include={"data", "licence"}, exclude_defaults=True)
            card = card.model_copy(update={"command": "\n".join(lineage.commands()), **stated})
        cards[path.name] = card
    return cards


def model_table(graphs):
    """`graphs` are the presets, by name."""
    recipes = {name: json.dumps(graph.to_dict()) for name, graph in graphs.items()}
    letters = {}
    lines = [
        "| Model | Simplest preset | Size | Data | Minutes | Commands, after `graphfx train` |",
        "| --- " * 6 + "|",
    ]
    for name, card in shipped_cards().items():
        size, credit = (MODELS / name).stat().st_size, re.sub(r"\.( See docs/\S+)?$", "", card.data)
        users = [preset for preset, recipe in recipes.items() if f'"graphfx:models/{name}"' in recipe]
        cells = [
            f"`{name}`",
            f"`{min(users, key=lambda preset: len(recipes[preset]))}`" if users else "none",
            f"{size / 1e6:.1f} MB" if size >= 1e5 else f"{size / 1e3:.0f} kB",
            letters.setdefault(f"({card.licence}) {credit}", ascii_uppercase[len(letters)]),
            f"{card.cpu_minutes:.0f}" if card.cpu_minutes else "",
            "<br>".join(f"`{it.removeprefix('graphfx train ')}`" for it in card.command.splitlines()),
        ]
        lines.append(f"| {' | '.join(cells)} |")
    notes = [f"- `{name}`: {lineage.note}" for name, lineage in lineages().items() if lineage.note]
    return "\n".join([*lines, "", *(f"- **{letter}** {text}." for text, letter in letters.items()), *notes])

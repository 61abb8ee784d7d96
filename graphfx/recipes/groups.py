"""The headings under which recipes are listed. This imports nothing heavy, since `graphfx -h` reads it."""

import json
from collections.abc import Iterable
from importlib.resources import files
from typing import TypeVar

EVERYDAY = {
    "restoring": "Records and tapes",
    "speech": "Speech",
    "song": "Songs",
    "separating": "Separating sources",
    "delivery": "Delivery",
}
SPECIALISED = {
    "repair": "Single repairs",
    "tool": "Edits and tools",
    "live": "Live",
    "method": "Published methods",
}
UNGROUPED = "Your own and installed recipes"

T = TypeVar("T")


def heading_of(group: str) -> str:
    """A group that graphfx does not know is its own heading."""
    group = " ".join(group.split())
    return (EVERYDAY | SPECIALISED).get(group.lower(), group or UNGROUPED)


def under_headings(members: Iterable[tuple[str, T]]) -> dict[str, list[T]]:
    """Sorts pairs of a group and a member: the everyday groups, the user's own, then the specialised ones."""
    found: dict[str, list[T]] = {heading: [] for heading in EVERYDAY.values()}
    for group, member in members:
        found.setdefault(heading_of(group), []).append(member)
    last = {heading: found.pop(heading, []) for heading in SPECIALISED.values()}
    return {heading: listed for heading, listed in (found | last).items() if listed}


def everyday_presets() -> dict[str, list[str]]:
    """Their names, by heading."""
    groups = {
        path.name.removesuffix(".json"): json.loads(path.read_bytes()).get("group")
        for path in files("graphfx.presets").iterdir()
        if path.name.endswith(".json")
    }
    return under_headings((groups[name], name) for name in sorted(groups) if groups[name] in EVERYDAY)

"""The installed nodes by type. A node's type is its class name in snake case, less a final "Node"."""

from functools import cache

from ..errors import RecipeError, quoted, suggest
from . import packs
from .node import Node
from .ports import short_type


@cache
def _classes_by_type(pack: str) -> dict[str, list[str]]:
    classes: dict[str, list[str]] = {}
    for class_name in packs.homes(pack):
        classes.setdefault(short_type(class_name), []).append(class_name)
    return classes


def _find_node(pack: str, local: str) -> type[Node] | None:
    kinds = (packs.fetch(pack, name, Node) for name in _classes_by_type(pack).get(local, []))
    return next((kind for kind in kinds if kind and hasattr(kind, kind._port_methods[0])), None)


def is_built_in(name: str) -> bool:
    return _find_node(packs.BUILT_IN, name) is not None


def node_class(name: str) -> type[Node]:
    pack, local = packs.split(name)
    if found := _find_node(pack, local):
        return found
    known = [packs.qualified(other, short) for other in packs.working_packs() for short in _classes_by_type(other)]
    elsewhere = [choice for choice in known if choice.endswith(f":{local}")]
    hint = suggest(elsewhere[0] if elsewhere else name, set(known) - {name})
    raise RecipeError(f"unknown node type {quoted(name)}.{hint or ' `graphfx nodes` lists them.'}")


def node_classes() -> dict[str, type[Node]]:
    """Every installed node by its type name."""
    candidates = ((pack, local) for pack in packs.working_packs() for local in sorted(_classes_by_type(pack)))
    return {packs.qualified(pack, local): found for pack, local in candidates if (found := _find_node(pack, local))}


def successor(kind: type[Node]) -> str | None:
    return vars(kind).get("superseded_by")


def node_type(kind: type[Node]) -> str | None:
    """The name by which a recipe finds this class, or None if no installed pack offers it."""
    pack = packs.pack_of(kind)
    return pack and packs.qualified(pack, short_type(kind.__name__))

"""Finding nodes and values in the packs that the `graphfx.nodes` entry points name.

A pack is a module. Its public classes, and those of its sub-packages, are its nodes and values. A node's type is its
class name in snake case, less a final "Node". Names are matched before anything is fetched, so a pack that imports
lazily pays only for the nodes that a recipe uses.
"""

import pkgutil
from collections.abc import Iterator, Mapping
from functools import cache
from importlib import import_module
from importlib.metadata import EntryPoint, entry_points
from types import ModuleType
from typing import Any, TypeVar

from pydantic import ValidationError

from . import streams
from .documents import check_version, explain_invalid
from .errors import RecipeError, quoted, suggest
from .labels import Labels
from .node import Estimator, Node
from .ports import PortType, snake_case
from .values import Value

BUILT_IN = "graphfx"

T = TypeVar("T")


@cache
def _packs() -> dict[str, EntryPoint]:
    found = {point.name: point for point in entry_points(group="graphfx.nodes")}
    return dict(sorted(found.items(), key=lambda item: (item[0] != BUILT_IN, item[0])))


@cache
def _modules(pack: str) -> list[ModuleType]:
    if pack not in _packs():
        raise RecipeError(f"the node pack {quoted(pack)} is not installed. Installed packs: {', '.join(_packs())}.")
    try:
        root = import_module(_packs()[pack].module)
        below = pkgutil.iter_modules(getattr(root, "__path__", []), f"{root.__name__}.")
        other_packs = {point.module for point in _packs().values()}
        return [root, *(import_module(item.name) for item in below if item.ispkg and item.name not in other_packs)]
    except Exception as error:
        raise RecipeError(f"the node pack {quoted(pack)} is installed but fails to load: {error!r}.") from error


def _working_packs() -> Iterator[str]:
    """A stranger's broken pack is reported when a recipe names it, and spoils nothing else."""
    for pack in _packs():
        try:
            _modules(pack)
        except RecipeError:
            if pack == BUILT_IN:
                raise
        else:
            yield pack


@cache
def _homes(pack: str) -> dict[str, ModuleType]:
    return {name: module for module in _modules(pack) for name in dir(module) if name[0].isupper()}


def _fetch(pack: str, class_name: str, base: type[T]) -> type[T] | None:
    found = getattr(_homes(pack).get(class_name), class_name, None)
    if not isinstance(found, type) or not issubclass(found, base):
        return None
    if issubclass(found, Node) and not hasattr(found, "observe" if issubclass(found, Estimator) else "process"):
        return None
    return found if found.__module__.startswith("graphfx.nodes") == _is_ours(pack) and found is not Value else None


def _is_ours(pack: str) -> bool:
    """Classes that a stranger's pack merely imports from graphfx are not its own."""
    return _packs()[pack].module.startswith("graphfx.nodes")


def _qualified(pack: str, name: str) -> str:
    return name if pack == BUILT_IN else f"{pack}:{name}"


def _split(name: str) -> tuple[str, str]:
    pack, _, local = name.rpartition(":")
    return pack or BUILT_IN, local


def short_type(class_name: str) -> str:
    return snake_case(class_name.removesuffix("Node"))


@cache
def _classes_by_type(pack: str) -> dict[str, list[str]]:
    classes: dict[str, list[str]] = {}
    for class_name in _homes(pack):
        classes.setdefault(short_type(class_name), []).append(class_name)
    return classes


def _find_node(pack: str, local: str) -> type[Node] | None:
    return next(filter(None, (_fetch(pack, name, Node) for name in _classes_by_type(pack).get(local, []))), None)


def node_class(name: str) -> type[Node]:
    pack, local = _split(name)
    if found := _find_node(pack, local):
        return found
    known = [_qualified(other, short) for other in _working_packs() for short in _classes_by_type(other)]
    elsewhere = [choice for choice in known if choice.endswith(f":{local}")]
    hint = suggest(elsewhere[0] if elsewhere else name, set(known) - {name})
    raise RecipeError(f"unknown node type {quoted(name)}.{hint or ' `graphfx nodes` lists them.'}")


def node_classes() -> dict[str, type[Node]]:
    """Every installed node by its type name."""
    candidates = ((pack, local) for pack in _working_packs() for local in sorted(_classes_by_type(pack)))
    return {_qualified(pack, local): found for pack, local in candidates if (found := _find_node(pack, local))}


def node_type(kind: type[Node]) -> str | None:
    """The name by which a recipe finds this class, or None if no installed pack offers it."""
    pack = _pack_of(kind, Node)
    return pack and _qualified(pack, short_type(kind.__name__))


def _pack_of(kind: type[Any], base: type[Any]) -> str | None:
    return next((pack for pack in _working_packs() if _fetch(pack, kind.__name__, base) is kind), None)


def port_type(name: str) -> PortType:
    """The stream or value type that a recipe calls `name`, such as "Audio" or "NoiseProfile"."""
    own: dict[str, PortType] = {"Labels": Labels}
    own |= {key: kind for key, kind in vars(streams).items() if isinstance(kind, type) and hasattr(kind, "axes")}
    pack, local = _split(name)
    if found := own.get(name) or _fetch(pack, local, Value) or _fetch(pack, local, streams.Stream):
        return found
    raise RecipeError(f"unknown type {quoted(name)}.{suggest(name, [*own, *_homes(pack)])}")


def value_name(kind: PortType) -> str:
    return _qualified(_pack_of(kind, kind) or BUILT_IN, kind.__name__)


def build_value(document: Mapping[str, Any], expected: type[Value] = Value) -> Value:
    check_version(document)
    name = document.get("type")
    if not isinstance(name, str):
        raise RecipeError('this is not a saved value: it has no "type".')
    kind = expected if expected is not Value and name == expected.__name__ else port_type(name)
    if not issubclass(kind, Value):
        raise RecipeError(f"{name} is a stream, not a value.")
    try:
        return kind.model_validate({key: item for key, item in document.items() if key not in ("graphfx", "type")})
    except ValidationError as error:
        raise RecipeError(" ".join(explain_invalid(error, "field", kind.model_fields))) from None


def offered(hook: str) -> Iterator[Any]:
    """The module-level function called `hook` from each pack that has one, such as `adopt`."""
    for pack in _working_packs():
        yield from (getattr(module, hook) for module in _modules(pack) if hook in dir(module))

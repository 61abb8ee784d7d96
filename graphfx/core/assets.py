"""Files that a recipe refers to, and the rule that confines a stranger's recipe to its own folder."""

import filecmp
import os
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from importlib.resources import files
from operator import attrgetter
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from pydantic import GetCoreSchemaHandler
from pydantic_core import core_schema

from ..errors import FileError, RecipeError, quoted

_SHIPPED = "graphfx:"


@cache
def presets_folder() -> Path:
    return Path(str(files("graphfx.presets"))).resolve()


def is_shipped(reference: object) -> bool:
    return isinstance(reference, str) and reference.startswith(_SHIPPED)


def confined_path(reference: str, folder: Path | None) -> Path:
    """Where a recipe's `reference` points: under `folder`, or with the prefix "graphfx:" among the shipped files."""
    if reference.startswith(_SHIPPED):
        reference, folder = reference.removeprefix(_SHIPPED), presets_folder()
    if folder is None:
        raise RecipeError(
            f"a recipe given as a dict has no folder to read {quoted(reference)} from. Load it from a file."
        )
    try:
        path = (folder / reference.replace("\\", "/")).resolve()
        if path != path.resolve():  # After a loop of links, the rest of a path is left unresolved.
            raise ValueError
    except (OSError, ValueError, RuntimeError):
        raise RecipeError(f"{quoted(reference)} is not a usable path.") from None
    if not path.is_relative_to(folder.resolve()):
        raise RecipeError(f"{quoted(reference)} lies outside the recipe's folder. Move the file under that folder.")
    return path


@dataclass(frozen=True)
class Reading:
    """The validation context of a node read from a recipe."""

    folder: Path | None
    trusted: Collection[str] = ()
    """Parameters that the user set, which may point anywhere."""
    written_in: Mapping[str, Path | None] = field(default_factory=dict)
    """For a parameter that an enclosing recipe passed down, that recipe's folder."""

    def path(self, parameter: str, reference: str) -> Path:
        """Under the node's own recipe's folder, or if there is no such file, under that of the recipe that named it."""
        if (outer := self.written_in.get(parameter)) is None:
            return confined_path(reference, self.folder)
        with suppress(RecipeError):
            if os.path.exists(path := confined_path(reference, self.folder)):  # noqa: PTH110, as Path may raise
                return path
        return confined_path(reference, outer)


@dataclass(frozen=True)
class Writing:
    """The serialisation context of a recipe that will be stored in `folder`."""

    folder: Path | None
    naming: Callable[["Asset"], str] = attrgetter("path.name")
    """What a copy is called."""
    copies: dict["Asset", str] = field(default_factory=dict)
    """What must be brought into the folder from elsewhere, with its name there."""

    def reference(self, asset: "Asset") -> str:
        """How the stored recipe names it."""
        path = asset.path
        if path.is_relative_to(presets_folder()):
            return _SHIPPED + path.relative_to(presets_folder()).as_posix()
        if self.folder is None or not asset.is_copied:
            return str(path)
        if path.is_relative_to(self.folder.resolve()):
            return path.relative_to(self.folder.resolve()).as_posix()
        if asset not in self.copies:
            if (name := self.naming(asset)) in self.copies.values():
                raise RecipeError(f"The graph uses two different files named {quoted(path.name)}. Rename one.")
            self.copies[asset] = name
        return self.copies[asset]

    def copy_files(self) -> None:
        from ..files import atomic_write

        assert self.folder is not None
        for asset, name in self.copies.items():
            for original in asset.files():
                copy = self.folder / name / original.relative_to(asset.path)
                if not original.is_file():
                    raise FileError(f"{original} must lie under {self.folder} for the recipe to open it.")
                if not (copy.is_file() and filecmp.cmp(original, copy, shallow=False)):
                    atomic_write(copy, original.read_bytes(), force=False)


class Asset:
    """The type of a parameter that names a file to read, such as a model."""

    path: Path
    is_copied: ClassVar[bool] = True
    """Whether a saved recipe takes it along. If not, the recipe only notes where it lay."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        text = os.fspath(path)
        self.path = confined_path(text, None) if text.startswith(_SHIPPED) else Path(text).resolve()

    def files(self) -> list[Path]:
        """What is copied with a saved recipe. A subclass that stands for a folder lists the files that it reads."""
        return [self.path]

    def read_audio(self, warn: Callable[[str], None]) -> tuple[NDArray[np.float32], int]:
        """All of a short recording in any format that graphfx reads, as (channels, samples), and its rate.

        `warn`, such as a node's, is told of any damage.
        """
        from ..files import open_audio

        file = open_audio(self.path)
        samples = np.hstack(list(file.blocks(file.rate)))
        for warning in file.warnings:
            warn(warning)
        return samples, file.rate

    def __repr__(self) -> str:
        return f"Asset({Writing(None).reference(self)!r})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Asset) and self.path == other.path

    def __hash__(self) -> int:
        return hash(self.path)

    @classmethod
    def _validate(cls, given: Any, info: core_schema.ValidationInfo) -> "Asset":
        if not isinstance(given, Asset | str | os.PathLike):
            raise ValueError("it should be the path of a file")
        reading = info.context
        try:
            if isinstance(given, str) and isinstance(reading, Reading) and info.field_name not in reading.trusted:
                given = reading.path(info.field_name or "", given)
            asset = given if isinstance(given, cls) else cls(given.path if isinstance(given, Asset) else given)
        except RecipeError as error:
            raise ValueError(str(error)) from None
        if not os.path.exists(asset.path):  # noqa: PTH110, as Path.exists raises on an overlong name
            raise ValueError(f"there is no file {asset.path}")
        return asset

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: GetCoreSchemaHandler) -> core_schema.CoreSchema:
        return core_schema.with_info_plain_validator_function(
            cls._validate,
            json_schema_input_schema=core_schema.str_schema(),
            serialization=core_schema.plain_serializer_function_ser_schema(
                lambda asset, info: (info.context or Writing(None)).reference(asset), info_arg=True
            ),
        )

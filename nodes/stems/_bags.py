"""The files of a Demucs model. A "bag" is a YAML file that lists networks by signature, and weighs their stems."""

import os
from importlib.util import find_spec
from pathlib import Path
from typing import Self

from pydantic import BaseModel, Field, ValidationError

from graphfx import Asset, FileError, GraphfxError

DEFAULT_MODEL = "htdemucs"
BAG, SAFETENSORS, PICKLE = ".yaml", ".safetensors", ".th"
_FORMS = f"a {BAG}, {SAFETENSORS} or {PICKLE} file of Demucs, or its folder"


def require_demucs() -> None:
    if find_spec("demucs") is None:
        raise GraphfxError(
            "this needs Demucs, which the extra graphfx[stems] installs. "
            'In graphfx\'s folder, run: pip install ".[stems]"'
        )


class Bag(BaseModel, coerce_numbers_to_str=True):
    models: list[str] = Field(min_length=1)
    weights: list[list[float]] | None = None
    segment: float | None = Field(default=None, gt=0, allow_inf_nan=False)

    @classmethod
    def read(cls, path: Path) -> Self:
        require_demucs()
        import yaml

        try:
            return cls.model_validate(yaml.safe_load(path.read_bytes()))
        except OSError as error:
            raise FileError(f"{path} cannot be read: {error.strerror}.") from None
        except (yaml.YAMLError, ValidationError):
            raise FileError(
                f"{path} is not a bag of Demucs models, which reads like: models: ['955717e8']. Get the file again."
            ) from None


class Weights(Asset):
    """A model on the user's disk. Opening it can run code, so it never travels with a recipe."""

    is_copied = False

    def __init__(self, path: str | os.PathLike[str]) -> None:
        # Links stay unresolved: in Hugging Face's cache they lead to files with no suffix and other neighbours.
        self.path = Path(os.path.abspath(os.path.expanduser(path)))  # noqa: PTH100, PTH111

    def files(self) -> list[Path]:
        """A bag and then its networks, or one network."""
        try:
            main = _main_file(self.path) if self.path.is_dir() else self.path
            if main.suffix not in (BAG, SAFETENSORS, PICKLE) or not main.is_file():
                raise FileError(f"{main} is not a model. Name {_FORMS}.")
            signatures = Bag.read(main).models if main.suffix == BAG else []
            return [main, *(_member(main, signature) for signature in signatures)]
        except OSError as error:
            raise FileError(f"{self.path} cannot be read: {error.strerror}.") from None


def _networks(folder: Path) -> list[Path]:
    """The safer format comes first. Hidden files are those that macOS leaves on other systems' disks."""
    paths = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    return [path for suffix in (SAFETENSORS, PICKLE) for path in paths if path.suffix == suffix]


def _main_file(folder: Path) -> Path:
    if (default := folder / f"{DEFAULT_MODEL}{BAG}").is_file():
        return default
    found = sorted(folder.glob(f"[!.]*{BAG}")) or _networks(folder)
    if not found:
        raise FileError(f"{folder} holds no model. Name {_FORMS}. For an ONNX file, use separate-own.")
    if len(found) > 1:
        raise FileError(f"{folder} holds {len(found)} models. Name the file of one, such as {found[0]}.")
    return found[0]


def _member(bag: Path, signature: str) -> Path:
    for path in _networks(bag.parent):
        if signature in (path.stem, path.stem.rpartition("-")[0]):  # A checksum may follow the signature.
            return path
    raise FileError(f"{bag} lists {signature[:80]!r}. Put that {SAFETENSORS} or {PICKLE} file beside it.")

"""The one model format, and its loader: an ONNX file whose metadata says what it takes and how it was made."""

import ctypes
import json
import os
from collections.abc import Hashable
from functools import cache, lru_cache
from importlib.resources import files
from pathlib import Path
from threading import Lock
from typing import Any, TypeVar, cast
from weakref import WeakSet

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from graphfx import FileError, RecipeError, Spectrum, threads_allowed

from .screening import objection_to

VERSION_KEY, VERSION = "graphfx", 1
"""In a model's metadata, and in a checkpoint. A model that states none is of version 1."""
LARGEST_MEGABYTES = 512
WORKING_MEGABYTES = 2048
"""For the tensors of all models together. A user may give another program's model a limit of its own."""
LARGEST_OUTPUT = 1e5
REMEDY = "Give a model.onnx that `graphfx train` wrote."
_WINDOW_TOLERANCE = 0.1  # `stft` rounds a window by less than this, to a size that transforms quickly.
_ONLY_FATAL_MESSAGES = 4
_GROW_AS_ASKED = 1
_choosing_pool = Lock()

N = TypeVar("N", bound="Network")


class Card(BaseModel):
    """A model's metadata. Where it leaves out the rate or a part of the framing, any will do."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    task: str = "voices"
    rate: int | None = None
    window: str | None = None
    window_ms: float | None = Field(default=None, gt=0)
    overlap: float | None = None
    settings: dict[str, Any] = Field(default_factory=dict)
    """What else the node that runs the model must know. The file holds it as JSON."""
    data: str = ""
    licence: str = ""
    cpu_minutes: float = 0
    command: str = ""

    @field_validator("settings", mode="before")
    @classmethod
    def _from_json(cls, given: object) -> object:
        return json.loads(given) if isinstance(given, str) else given

    def misfit(self, spectrum: Spectrum) -> str | None:
        """What the spectrum should have had, if the model was not made for it."""
        framing, wanted = spectrum.framing, []
        if self.rate not in (None, spectrum.rate):
            wanted.append(f"a rate of {self.rate} Hz")
        if self.window not in (None, framing.window_name):
            wanted.append(f"window {self.window}")
        if self.window_ms and abs(1000 * framing.size / spectrum.rate / self.window_ms - 1) > _WINDOW_TOLERANCE:
            wanted.append(f"window_ms {self.window_ms:g}")
        if self.overlap is not None and abs(framing.size * (1 - self.overlap) - framing.hop) >= 1:
            wanted.append(f"overlap {self.overlap:g}")
        return f"was trained on frames with {' and '.join(wanted)}. Give its stft the same" if wanted else None


class Network:
    """Any ONNX file that passes the screening, run within limits. Several threads may run it at once."""

    def __init__(self, path: Path, threads: int, remedy: str, megabytes: int = WORKING_MEGABYTES) -> None:
        self.path, self._threads, self._remedy, self._megabytes = path, threads, remedy, megabytes
        self._session = _session(path, threads, remedy, megabytes)
        self.inputs, self.outputs = self._session.get_inputs(), self._session.get_outputs()
        _NETWORKS.add(self)

    def forget_session(self) -> None:
        """For a forked child, which lacks the session's threads and would wait for them for ever if it freed it."""
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(self._session))
        self._session = None

    def run(self, /, **inputs: NDArray[np.float32]) -> list[NDArray[np.float32]]:
        """All outputs, in the order of the file."""
        self._session = self._session or _session(self.path, self._threads, self._remedy, self._megabytes)
        try:
            outputs: list[NDArray[np.float32]] = self._session.run(None, inputs)
        except Exception as error:  # ONNX Runtime's errors have no common base.
            if "Available memory" in str(error):
                need = f"its tensors need more than the limit of {self._megabytes} MB"
                raise FileError(f"{self.path} is refused: {need}. {self._remedy}") from None
            raise FileError(f"{self.path} fails to run: {_brief(error)}. {self._remedy}") from None
        if not all(np.abs(output).max(initial=0) < LARGEST_OUTPUT for output in outputs):
            raise FileError(f"{self.path} gives results that are huge or not numbers. {self._remedy}")
        return outputs


_NETWORKS: WeakSet[Network] = WeakSet()


def _forget_sessions() -> None:
    if _choosing_pool.locked():  # By a thread that the child lacks.
        _choosing_pool.release()
    for network in _NETWORKS:
        network.forget_session()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_sessions)


class Model(Network):
    """A network in graphfx's own format."""

    def __init__(self, path: Path, threads: int, remedy: str = REMEDY, megabytes: int = WORKING_MEGABYTES) -> None:
        super().__init__(path, threads, remedy, megabytes)
        metadata = self._session.get_modelmeta().custom_metadata_map
        if (version := metadata.get(VERSION_KEY, str(VERSION))) != str(VERSION):
            raise FileError(f"{path} has format version {version[:20]!r}, but this reads {VERSION}. Upgrade graphfx.")
        try:
            self.card = Card.model_validate(metadata)
        except ValidationError as error:
            raise FileError(f"{path} has damaged metadata: {error.errors()[0]['loc'][0]}. {REMEDY}") from None

    def require_framing(self, spectrum: Spectrum) -> None:
        if misfit := self.card.misfit(spectrum):
            raise RecipeError(f"{self.path.name} {misfit}.")


def open_model(path: Path, task: str, *other_tasks: str) -> Model:
    """The model at `path`, which must have been trained for `task`. It is loaded again only if the file has changed."""
    model = _opened(Model, path, REMEDY, WORKING_MEGABYTES)
    if model.card.task not in (task, *other_tasks):
        raise FileError(f"{path} is for the task {model.card.task[:40]!r}. Give one for {task!r}.")
    return model


def open_network(path: Path, remedy: str, megabytes: int = WORKING_MEGABYTES) -> Network:
    """A network that another program exported, whose metadata means nothing here. Its errors end with `remedy`."""
    return _opened(Network, path, remedy, megabytes)


def _opened(kind: type[N], path: Path, remedy: str, megabytes: int) -> N:
    try:
        status = path.stat()
        if not path.is_file() or status.st_size > LARGEST_MEGABYTES * 2**20:
            raise FileError(f"{path} is not a file of at most {LARGEST_MEGABYTES} MB. {remedy}")
        version = status.st_mtime_ns, status.st_size
        return cast(N, _remembered(cast(Hashable, kind), path, threads_allowed(), remedy, megabytes, *version))
    except OSError as error:
        raise FileError(f"{path} cannot be read: {error.strerror}. {remedy}") from None


@lru_cache(maxsize=4)
def _remembered(kind: Any, path: Path, threads: int, remedy: str, megabytes: int, *version: int) -> object:
    return kind(path, threads, remedy, megabytes)


@cache
def _runtime() -> Any:
    """ONNX Runtime without its telemetry."""
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"  # It is read during the import.
    import onnxruntime

    onnxruntime.disable_telemetry_events()
    _use_pool(onnxruntime, WORKING_MEGABYTES)
    return onnxruntime


@lru_cache(maxsize=1)
def _use_pool(onnxruntime: Any, megabytes: int) -> None:
    """The sessions made from now on share a pool of that size. Earlier ones keep theirs."""
    place = onnxruntime.OrtMemoryInfo(
        "Cpu", onnxruntime.OrtAllocatorType.ORT_ARENA_ALLOCATOR, 0, onnxruntime.OrtMemType.DEFAULT
    )
    pool = onnxruntime.OrtArenaCfg({"max_mem": megabytes * 2**20, "arena_extend_strategy": _GROW_AS_ASKED})
    try:
        onnxruntime.create_and_register_allocator(place, pool)
    except RuntimeError:
        raise FileError(
            f"ONNX Runtime {onnxruntime.__version__} cannot change its limit on memory. Run: pip install -U onnxruntime"
        ) from None


def _session(path: Path, threads: int, remedy: str, megabytes: int) -> Any:
    onnxruntime = _runtime()
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = threads
    options.enable_mem_pattern = False  # It doubles the memory that a network holds, and saves no time.
    options.log_severity_level = _ONLY_FATAL_MESSAGES
    options.add_session_config_entry("session.load_model_format", "ONNX")
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    # With a pool each, every network would keep the most that it ever needed. With none, they would fragment the heap.
    options.add_session_config_entry("session.use_env_allocators", "1")
    skipped = []
    if not path.is_relative_to(Path(str(files("graphfx.presets"))).resolve()):
        skipped = ["ConstantFolding"]  # It would work tensors out while loading, outside the pool.
    content = path.read_bytes()
    try:
        if (objection := objection_to(content)) is None:
            with _choosing_pool:
                _use_pool(onnxruntime, megabytes)
                return onnxruntime.InferenceSession(
                    content, options, ["CPUExecutionProvider"], enable_fallback=False, disabled_optimizers=skipped
                )
    except FileError:
        raise
    except Exception as error:
        raise FileError(f"{path} is damaged, or is not an ONNX model: {_brief(error)}. {remedy}") from None
    raise FileError(f"{path} is refused: it {objection}. {remedy}")


def _brief(error: Exception) -> str:
    return " ".join(str(error).split())[-160:].rstrip(".")

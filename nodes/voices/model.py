"""A trained network, run by ONNX Runtime."""

from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from graphfx import FileError

from .contract import INPUT, LENGTH_MULTIPLE, MOST_SOURCES, OUTPUT, VERSION, VERSION_KEY
from .screening import objection_to

LARGEST_MEGABYTES = 512
LARGEST_SAMPLE = 1e5
_REMEDY = "Give a model.onnx that `graphfx train` wrote."
_ONLY_FATAL_MESSAGES = 4


class Model:
    """Separates `channels` channels at a time into `sources` voices."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._session = _session(path)
        version = self._session.get_modelmeta().custom_metadata_map.get(VERSION_KEY, str(VERSION))
        if version != str(VERSION):
            raise FileError(f"{path} has format version {version[:20]!r}, but this reads {VERSION}. Upgrade graphfx.")
        self.sources, self.channels = self._declared_shape()

    def _declared_shape(self) -> tuple[int, int]:
        ports = [*self._session.get_inputs(), *self._session.get_outputs()]
        if [(port.name, port.type) for port in ports] == [(INPUT, "tensor(float)"), (OUTPUT, "tensor(float)")]:
            match ports[0].shape, ports[1].shape:
                case [_, 1 | 2 as channels, str() | None], [_, int(sources), channels_out, _]:
                    if channels_out == channels and 2 <= sources <= MOST_SOURCES:
                        return sources, channels
        found = ", ".join(f"{port.name[:40]!r} {port.shape}" for port in ports[:4])
        raise FileError(
            f"{self._path} has the wrong shape. A model takes float32 {INPUT!r} [1, 1 or 2 channels, any samples] and "
            f"gives {OUTPUT!r} [1, 2 to {MOST_SOURCES} sources, channels, samples], but this has {found}. {_REMEDY}"
        )

    def __call__(self, mixture: NDArray[np.float32]) -> NDArray[np.float32]:
        """(channels, samples) to (sources, channels, samples)."""
        samples = mixture.shape[-1]
        padded = np.pad(mixture, ((0, 0), (0, -samples % LENGTH_MULTIPLE)))
        try:
            voices: NDArray[np.float32] = self._session.run(None, {INPUT: padded[None]})[0]
        except Exception as error:  # ONNX Runtime's errors have no common base.
            raise FileError(f"{self._path} fails to run: {_brief(error)}. {_REMEDY}") from None
        if voices.shape != (expected := (1, self.sources, *padded.shape)):
            raise FileError(f"{self._path} has the wrong shape: it gave {voices.shape}, not {expected}. {_REMEDY}")
        if not np.abs(voices).max() < LARGEST_SAMPLE:
            raise FileError(f"{self._path} gives samples that are huge or not numbers. {_REMEDY}")
        return voices[0, ..., :samples]


def open_model(path: Path) -> Model:
    """The model at `path`, loaded again only if the file has changed."""
    try:
        status = path.stat()
        if not path.is_file() or status.st_size > LARGEST_MEGABYTES * 2**20:
            raise FileError(f"{path} is not a file of at most {LARGEST_MEGABYTES} MB. {_REMEDY}")
        return _remembered(path, status.st_mtime_ns, status.st_size)
    except OSError as error:
        raise FileError(f"{path} cannot be read: {error.strerror}. {_REMEDY}") from None


@lru_cache(maxsize=2)
def _remembered(path: Path, *version: int) -> Model:
    return Model(path)


def _session(path: Path) -> Any:
    import onnxruntime

    options = onnxruntime.SessionOptions()
    options.log_severity_level = _ONLY_FATAL_MESSAGES
    options.add_session_config_entry("session.load_model_format", "ONNX")
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    content = path.read_bytes()
    try:
        if (objection := objection_to(content)) is None:
            return onnxruntime.InferenceSession(content, options, ["CPUExecutionProvider"], enable_fallback=False)
    except Exception as error:
        raise FileError(f"{path} is damaged, or is not an ONNX model: {_brief(error)}. {_REMEDY}") from None
    raise FileError(f"{path} is refused: it {objection}. {_REMEDY}")


def _brief(error: Exception) -> str:
    return " ".join(str(error).split())[-160:].rstrip(".")

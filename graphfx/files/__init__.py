"""Reads recordings as people bring them, and writes results without losing anything."""

from .formats import DEPTHS, EXTENSIONS
from .outputs import Outputs
from .pending import atomic_write
from .reading import open_audio
from .source import AudioFile
from .writer import AudioWriter

__all__ = [
    "DEPTHS",
    "EXTENSIONS",
    "AudioFile",
    "AudioWriter",
    "Outputs",
    "atomic_write",
    "open_audio",
]

"""Carries a source's metadata into one result."""

from pathlib import Path

from .chunks import Chunk
from .formats import Target
from .source import AudioFile


class Metadata:
    def __init__(self, source: AudioFile, target: Target) -> None:
        self.chunks: list[Chunk] = []

    def finish(self, temporary: Path, frames: int) -> list[str]:
        return []

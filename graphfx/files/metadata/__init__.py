"""Tags, cover art and chunks, carried from a recording to its results."""

from .carry import Metadata

__all__ = ["Metadata"]

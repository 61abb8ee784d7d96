"""The vocals, drums and bass of a song, by way of the Demucs package."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

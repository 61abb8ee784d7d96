"""Making an episode of separate microphones: whose each one is, their bleed, their mix, and the pauses."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

"""The long, low pulses with which a pickup answers a crack or a deep scratch."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

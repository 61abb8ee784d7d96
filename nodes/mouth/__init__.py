"""What a mouth does close to a microphone: pops of breath, harsh sibilants and clicks."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

"""What a model file promises: the one agreement between training and inference."""

VERSION_KEY, VERSION = "graphfx", 1
"""In a model's metadata, and in a checkpoint. A model that states none is of version 1."""
RATE = 16000
INPUT = "mixture"
"""float32 (1, channels, samples) at RATE, with no offset and unit power."""
OUTPUT = "voices"
"""float32 (1, sources, channels, samples)."""
LENGTH_MULTIPLE = 1024
"""The number of samples is a multiple of this."""
MOST_SOURCES = 4

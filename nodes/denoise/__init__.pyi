from .estimator import NoiseProfileNode as NoiseProfileNode
from .learned_wiener import LearnedWiener as LearnedWiener
from .profile import NoiseProfile as NoiseProfile

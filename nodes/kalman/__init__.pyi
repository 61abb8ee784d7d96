from .extended import ExtendedKalman as ExtendedKalman
from .particle import ParticleKalman as ParticleKalman

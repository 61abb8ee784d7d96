from .fidelity import Fidelity as Fidelity
from .fidelity import FidelityMeter as FidelityMeter
from .loudness import Loudness as Loudness
from .loudness import LoudnessMeter as LoudnessMeter
from .musical_noise import MusicalNoise as MusicalNoise
from .musical_noise import MusicalNoiseMeter as MusicalNoiseMeter
from .separation import SeparationMeter as SeparationMeter
from .separation import SeparationQuality as SeparationQuality

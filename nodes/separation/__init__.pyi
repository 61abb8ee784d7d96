from .matrix import MixingMatrix as MixingMatrix

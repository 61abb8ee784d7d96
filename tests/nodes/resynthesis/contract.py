import numpy as np

from graphfx.nodes.denoise import NoiseProfileNode
from graphfx.nodes.resynthesis import FindGrains, FindPartials
from graphfx.nodes.spectral import Stft
from tests.contract.material import Case
from tests.nodes.resynthesis.material import granular_piece


def sparse_grains(rate, seconds):
    return np.array([granular_piece(rate, seconds, seed=seed, per_s=20, band_hz=(80, 3000))[1] for seed in (0, 1)])


GRANULAR = {"recording": sparse_grains, "rate": 8000, "seconds": 1.8}
FINDS = Case(**GRANULAR, params={"search_rounds": 2})
TAKES_GRAINS = Case(**GRANULAR, inputs={"grains": lambda audio: FindGrains(search_rounds=0)(audio)})
TAKES_PARTIALS = Case(inputs={"partials": lambda audio: FindPartials()(audio, NoiseProfileNode()(Stft()(audio)))})

CASES = {
    "find_grains": FINDS,
    "resynthesize-grains": FINDS,
    "play_grains": TAKES_GRAINS,
    "grain_statistics": TAKES_GRAINS,
    "play_partials": TAKES_PARTIALS,
    "partial_statistics": TAKES_PARTIALS,
}

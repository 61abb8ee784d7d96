import tempfile
from pathlib import Path

from graphfx.nodes.stems import Demucs
from tests.contract.material import Case
from tests.nodes.stems.models import RATE, STEMS, tiny, write

_folder = tempfile.TemporaryDirectory()
_MODEL, _ANOTHER = (
    str(
        write(Path(_folder.name, f"{seed}.safetensors"), tiny(stems=(*STEMS, "guitar", "piano"), seed=seed, t_layers=0))
    )
    for seed in (0, 1)
)
_SPLITTING = Case(rate=RATE, params={"model": _MODEL}, alternatives={"model": _ANOTHER, "two_stems": "vocals"})

CASES = {
    "demucs": _SPLITTING,
    "stems": _SPLITTING,
    "rebalance": Case(rate=RATE, params={"vocals_db": 3}, inputs={"sources": lambda it: Demucs(model=_MODEL)(it)}),
    "preset:rebalance": Case(rate=RATE, params={"model": _MODEL, "vocals_db": 3}, alternatives={"model": _ANOTHER}),
}

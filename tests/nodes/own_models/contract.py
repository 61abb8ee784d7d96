import tempfile
from pathlib import Path

from tests.contract.material import Case
from tests.nodes.own_models.exports import write_crossover

_folder = tempfile.TemporaryDirectory()
_CASE = Case(
    params={"model": str(write_crossover(Path(_folder.name, "low")))},
    alternatives={"model": str(write_crossover(Path(_folder.name, "high"), edge_hz=3000))},
    tested_apart=("memory_mb",),
)

CASES = {"own_model": _CASE, "separate-own": _CASE}

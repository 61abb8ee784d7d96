from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import soundfile

from tests.contract.material import Case

FOLDER = TemporaryDirectory()
RESPONSES = [str(Path(FOLDER.name) / f"{number}.wav") for number in range(2)]
for seed, path in enumerate(RESPONSES):
    decay = np.exp(-np.arange(800) / 150)[:, None]
    soundfile.write(path, 0.1 * decay * np.random.default_rng(seed).standard_normal((800, 2)), 16000)

CASES = {
    "matrix_mixer": Case(alternatives={"gains": [[1, 0.5]], "delays_ms": [[0, 0], [0.3, -2]]}),
    "far_field_mixer": Case(alternatives={"angles_degrees": [10, 80]}),
    "room_mixer": Case(params={"responses": RESPONSES}, alternatives={"responses": RESPONSES[::-1]}),
}

import atexit
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pedalboard
import soundfile

from graphfx.nodes.effects import adopt
from tests.contract.material import Case


def response(*samples):
    return adopt(pedalboard.Convolution(np.float32(samples), sample_rate=16_000)).impulse_response


def response_file(*samples):
    folder = tempfile.mkdtemp()
    atexit.register(shutil.rmtree, folder)
    soundfile.write(path := Path(folder, "response.wav"), samples, 16_000)
    return path


FROM_FILE = {"impulse_response": None, "sample_rate": None, "impulse_response_filename": response_file(0.9, 0.3)}
BITING = {
    "brickwall_limiter": {"ceiling_db": -20},
    "compressor": {"threshold_db": -30, "ratio": 3},
    "clipping": {"threshold_db": -20},
    "delay": {"delay_seconds": 0.05},
    "high_shelf_filter": {"gain_db": 4},
    "limiter": {"threshold_db": -30},
    "low_shelf_filter": {"gain_db": 4},
    "noise_gate": {"threshold_db": -25},
    "peak_filter": {"gain_db": 4},
}
CASES = {f"pedalboard:{name}": Case(params=params) for name, params in BITING.items()} | {
    "pedalboard:convolution": Case(
        params={"impulse_response": response(1, 0.3, 0, -0.2), "sample_rate": 16_000},
        alternatives={
            "impulse_response": response(1, -0.5, 0.1),
            "impulse_response_filename": (response_file(0.9, -0.5), FROM_FILE),
        },
    ),
    "pedalboard:plugin": Case(skip="It needs a native plugin; test_external.py builds one."),
}

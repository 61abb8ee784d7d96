"""The SNR gain of `restore` on Ciołek and Niedźwiecki's test: clicks cut from a real record, added to clean music.

python -m tests.benchmarks.real_clicks FOLDER

FOLDER has each piece under the same name in clean/ and in heard/.
"""

import sys
from pathlib import Path

import numpy as np
import soundfile

import graphfx

if __name__ == "__main__":
    folder, restore, gains_db = Path(sys.argv[1]), graphfx.load("restore"), []
    for path in sorted((folder / "clean").iterdir()):
        (clean, rate), (heard, _) = soundfile.read(path), soundfile.read(folder / "heard" / path.name)
        result = restore(heard.T.astype(np.float32), rate).T
        gains_db.append(10 * np.log10(np.sum((heard - clean) ** 2) / np.sum((result - clean) ** 2)))
        print(f"{path.stem:12}{gains_db[-1]:6.1f} dB")
    print(f"{'mean':12}{np.mean(gains_db):6.1f} dB")

"""What the shipped decision repairs on simulated recordings, rightly and falsely, in pieces that its fit held out.

python -m tests.benchmarks.false_repairs DATA [--recordings 110]

DATA is the folder that `graphfx train --task decision` takes.
"""

import argparse
from collections import Counter
from pathlib import Path

import numpy as np

from graphfx.nodes.diagnosis import JoinFindings
from graphfx.nodes.training.detectors.decision import family, surveyed, verdict
from graphfx.nodes.training.detectors.library import Library

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--recordings", type=int, default=110)
    options = parser.parse_args()
    library, hours, had, verdicts = Library(options.data, held_out=True), 0, Counter(), Counter()
    for seed in range(options.recordings):
        truth, candidates = surveyed(np.random.default_rng(seed), library)
        repaired = [it for it in JoinFindings().decide(candidates, truth).findings if not it.possible]
        verdicts.update({(family(it), verdict(it, truth)) for it in repaired})
        had.update({family(it) for it in truth.findings} - {"motor"})
        hours += truth.duration_s / 3600
    print(f"{options.recordings} recordings, {hours:.1f} hours")
    for kind in sorted({*had, *(kind for kind, is_damage in verdicts if is_damage is not None)}):
        rightly, falsely = verdicts[kind, True], verdicts[kind, False]
        print(f"{kind:12} repaired in {rightly} of {had[kind]} recordings; {falsely / hours:.1f} false an hour")

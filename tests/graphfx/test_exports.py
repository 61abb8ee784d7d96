import csv

import numpy as np
import soundfile

import graphfx
from graphfx import Audio, Events, Function

ROW = [("start_s", "f8"), ("duration_s", "f8"), ("label", "U20")]


class Turns(Function):
    def process(self, audio: Audio) -> Events:
        rows = [(0.5, 1.25, "=SUM(A1) x")] if audio.start == 0 else []
        return Events.like(audio, np.array(rows, ROW), samples=audio.steps)


def test_events_are_written_in_the_format_that_the_name_asks_for(tmp_path):
    soundfile.write(tmp_path / "my talk.wav", np.zeros(80000), 8000)
    for suffix in ("txt", "csv", "rttm"):
        graphfx.chain(Turns()).run_file(tmp_path / "my talk.wav", tmp_path / f"turns.{suffix}")
    assert (tmp_path / "turns.txt").read_text() == "0.5000000\t1.7500000\t=SUM(A1) x\n"
    assert (tmp_path / "turns.rttm").read_text() == "SPEAKER my_talk 1 0.500 1.250 <NA> <NA> =SUM(A1)_x <NA> <NA>\n"
    rows = list(csv.reader((tmp_path / "turns.csv").read_text().splitlines()))
    assert rows == [["start_s", "duration_s", "label"], ["0.5", "1.25", "'=SUM(A1) x"]]

"""A label track that follows its recording through a stretch, a trim, a change of speed and cuts."""

from pathlib import Path

from ..core.label_tracks import read_rows
from ..files import AudioFile, Outputs
from ..files.time_map import TimeMap


class MovedLabels:
    """Reads the labels and checks their destination before the run. episode.wav gets episode.wav.labels.txt."""

    def __init__(self, labels: Path, result: Path, outputs: Outputs) -> None:
        self._rows, self._outputs = read_rows(labels, as_titles=True), outputs
        self._path = result.parent / f"{result.name}.labels.txt"
        outputs.check(self._path, audio=False)

    def write(self, source: AudioFile, time_map: TimeMap) -> None:
        """Those that lie outside the result are left out."""
        file, length_s = self._outputs.text(self._path), time_map.length_s(source)
        for row in self._rows:
            start_s, end_s = (time_map.result_s(it - source.first / source.rate) for it in (row.start_s, row.end_s))
            if end_s >= 0 and start_s <= length_s:
                file.write(f"{max(start_s, 0):.6f}\t{min(end_s, length_s):.6f}\t{row.text}\n")

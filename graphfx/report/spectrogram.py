"""Spectrograms of any length at a fixed size, on a logarithmic frequency axis."""

import io
from collections.abc import Iterator

import numpy as np
import scipy.fft
from numpy.typing import NDArray
from PIL import Image

from .tracks import Track, rechunked

COLUMNS = 900
ROWS = 220
LOWEST_HZ = 30
RANGE_DB = 96
COLOURS = ("#05040f", "#241055", "#6a1b78", "#b5306d", "#ee6247", "#fdb35a", "#fcf7c0")

_WINDOW_S = 0.046
_FRAMES_AT_ONCE = 32
_SILENCE = 1e-20


def spectrogram_db(track: Track, duration_s: float, highest_hz: float) -> NDArray[np.float64]:
    """(rows, columns) with the lowest frequency first. A full-scale sine reads 0 dB."""
    size = scipy.fft.next_fast_len(max(round(_WINDOW_S * track.rate), 16), real=True)
    samples = max(duration_s * track.rate, 1)
    hop = int(np.clip(samples // COLUMNS, 1, size // 2))
    power, frames_in = np.zeros((COLUMNS, size // 2 + 1)), np.zeros(COLUMNS)
    done = 0
    for frames in _frame_powers(track, size, hop):
        columns = np.minimum((done + np.arange(len(frames))) * hop * COLUMNS // samples, COLUMNS - 1).astype(int)
        touched, starts, counts = np.unique(columns, return_index=True, return_counts=True)
        power[touched] += np.add.reduceat(frames, starts)
        frames_in[touched] += counts
        done += len(frames)
    nearest_filled = np.maximum.accumulate(np.where(frames_in > 0, np.arange(COLUMNS), 0))
    power = (power / np.maximum(frames_in, 1)[:, None])[nearest_filled]

    edges = np.geomspace(LOWEST_HZ, max(highest_hz, 2 * LOWEST_HZ), ROWS + 1) * size / track.rate
    first_bins = np.minimum(np.round(edges).astype(int), size // 2)
    rows = np.maximum.reduceat(power, first_bins, axis=1)[:, :ROWS] * (edges[:-1] <= size // 2)
    return np.asarray(10 * np.log10(rows.T + _SILENCE))


def _frame_powers(track: Track, size: int, hop: int) -> Iterator[NDArray[np.float32]]:
    """(frames, bins), averaged over the channels, for frames centred on each multiple of `hop`."""
    window = (np.hanning(size) * 4 / size).astype(np.float32)
    pending = None

    def powers(samples: NDArray[np.float32]) -> NDArray[np.float32]:
        frames = np.lib.stride_tricks.sliding_window_view(samples, size, axis=1)[:, ::hop]
        return np.asarray(np.mean(np.abs(scipy.fft.rfft(frames * window)) ** 2, axis=0))

    for block in rechunked(track, _FRAMES_AT_ONCE * hop):
        pending = np.pad(block, ((0, 0), (size // 2, 0))) if pending is None else np.hstack([pending, block])
        if pending.shape[1] >= size:
            yield (frames := powers(pending))
            pending = pending[:, len(frames) * hop :]
    if pending is not None:
        yield powers(np.pad(pending, ((0, 0), (0, max(size // 2, size - pending.shape[1])))))


def as_png(levels_db: NDArray[np.float64], top_db: float) -> bytes:
    shades = np.clip((levels_db[::-1] - top_db + RANGE_DB) / RANGE_DB * 255, 0, 255).astype(np.uint8)
    stops = np.array([list(bytes.fromhex(colour[1:])) for colour in COLOURS])
    palette = [np.interp(np.arange(256), np.linspace(0, 255, len(stops)), channel) for channel in stops.T]
    image = Image.fromarray(shades)
    image.putpalette(np.array(palette, np.uint8).T.tobytes())
    image.save(png := io.BytesIO(), "PNG")
    return png.getvalue()

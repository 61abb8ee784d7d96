"""Means over boxes of frames and bins."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from .._compiled import compiled

POINTS_IN_CACHE = 16384

_SNR_OFFSET = 0.1
_BITS_OF_ONE = 127 << 23
_OCTAVES_PER_BIT = 2.0**-23


@compiled
def _smooth_over_bins(snr: NDArray[np.float32], reaches: NDArray[np.int64], out: NDArray[np.float32]) -> None:
    """Moving means, mirrored at the ends: (frames, bins) into (frames, reaches, bins). The reaches ascend."""
    bins, margin = snr.shape[1], reaches[-1]
    running = np.zeros(bins + 2 * margin + 1, np.float64)
    for frame in range(len(snr)):
        values, total = snr[frame], 0.0
        for index in range(bins + 2 * margin):
            mirrored = abs(index - margin)
            total += values[max(min(mirrored, 2 * (bins - 1) - mirrored), 0)]
            running[index + 1] = total
        for row in range(len(reaches)):
            upper, lower = running[margin + reaches[row] + 1 :], running[margin - reaches[row] :]
            means, share = out[frame, row], 1 / (2 * reaches[row] + 1)
            for index in range(bins):
                means[index] = (upper[index] - lower[index]) * share


@compiled
def _box_levels(smoothed: NDArray[np.float32], centre: int, boxes: NDArray[np.int64], out: NDArray[np.float32]) -> None:
    """About log2 of each box's mean, into (frames, boxes, bins). A float's bits, read as an integer, are that close."""
    frames, _, bins = out.shape
    for frame in range(frames):
        for box in range(len(boxes)):
            first, last, row = boxes[box, 0], boxes[box, 1], boxes[box, 2]
            levels, share = out[frame, box], np.float32(1 / (last - first + 1))
            for index in range(bins):
                levels[index] = _SNR_OFFSET
            for offset in range(first, last + 1):
                means = smoothed[centre + frame + offset, row]
                for index in range(bins):
                    levels[index] += share * means[index]
            for index in range(bins):
                bits = np.float32(levels[index]).view(np.int32)
                levels[index] = np.float32(np.int32(bits - _BITS_OF_ONE)) * np.float32(_OCTAVES_PER_BIT)


@compiled
def _smooth_over_frames(values: NDArray[np.float32], reach: int, out: NDArray[np.float32]) -> None:
    """Moving means, (frames, bins) into zeros of that shape. The end frames repeat."""
    frames, bins = values.shape
    share = np.float32(1 / (2 * reach + 1))
    for frame in range(frames):
        means = out[frame]
        for other in range(frame - reach, frame + reach + 1):
            row = values[min(max(other, 0), frames - 1)]
            for index in range(bins):
                means[index] += share * row[index]


def box_mean(values: NDArray[np.float32], frame_reach: int, bin_reach: int) -> NDArray[np.float32]:
    """The mean around each point of (frames, bins)."""
    across, means = np.empty((len(values), 1, values.shape[1]), np.float32), np.zeros(values.shape, np.float32)
    _smooth_over_bins(np.ascontiguousarray(values), np.array([bin_reach], np.int64), across)
    _smooth_over_frames(across.reshape(values.shape), frame_reach, means)
    return means


def context(boxes: NDArray[np.int64]) -> tuple[int, int]:
    """The frames that boxes need before and after a point. A box is its first frame, last frame and reach in bins."""
    return max(-int(boxes[:, 0].min()), 0), max(int(boxes[:, 1].max()), 0)


def box_levels(snr: NDArray[np.float32], boxes: NDArray[np.int64]) -> Iterator[NDArray[np.float32]]:
    """(frames, boxes, bins), a few frames at a time, for the frames of `snr` that have their whole context."""
    (frames, bins), (before, after) = snr.shape, context(boxes)
    reaches, rows = np.unique(boxes[:, 2], return_inverse=True)
    smoothed = np.empty((frames, len(reaches), bins), np.float32)
    _smooth_over_bins(snr, reaches, smoothed)
    boxes, batch = np.column_stack([boxes[:, :2], rows]), max(1, POINTS_IN_CACHE // bins)
    for first in range(before, frames - after, batch):
        levels = np.empty((min(batch, frames - after - first), len(boxes), bins), np.float32)
        _box_levels(smoothed, first, boxes, levels)
        yield levels

"""One chunk at the model's own rate, channels and length, through the model and back to waveforms.

Spectrograms are those of torch.stft with its defaults, on which most separators are trained: unscaled, under a
periodic window, with frames centred on multiples of the hop and the chunk mirrored at its ends.
"""

import numpy as np
from numpy.typing import NDArray

from graphfx import FileError

from .._dsp.model import Network, open_network
from .._dsp.stft import add_frames, transform
from .._dsp.windows import periodic_window
from ._axes import Tensor
from ._description import DESCRIPTION, ModelFolder

Spectra = NDArray[np.complex64]

_REMEDY = "docs/own-models.md says what an export must be like, and how memory_mb gives it more memory."
_FLOAT32 = "tensor(float)"
_TINY = np.finfo(np.float32).tiny


class Splitter:
    def __init__(self, folder: ModelFolder, megabytes: int) -> None:
        self.separator = separator = folder.separator()
        self._description = folder.path / DESCRIPTION
        paths = folder.networks(separator)
        if sum(path.stat().st_size for path in paths) > megabytes * 2**20:
            raise FileError(
                f"the files in {folder.path} pass the limit of {megabytes} MB. Raise it with --set memory_mb."
            )
        self._networks = [open_network(path, _REMEDY, megabytes) for path in paths]
        self._input = separator.input_layout()
        for network in self._networks:
            self._check_ports(network)
        counts = [len(network.outputs) for network in self._networks]
        if separator.keep and len(set(counts)) > 1:
            raise FileError(f'{self._description} has "keep", so its "files" must have equal numbers of outputs.')
        tensors = counts[0] if separator.keep else sum(counts)
        if len(separator.stems) % tensors:
            raise FileError(
                f'{self._description} names {len(separator.stems)} "stems", but the model has {tensors} outputs. '
                "It needs one output that holds them all, or one for each."
            )
        try:
            self._output = separator.output_layout(len(separator.stems) // tensors)
        except ValueError as error:
            raise FileError(f"{self._description}: {error}.") from None

    def _check_ports(self, network: Network) -> None:
        if len(network.inputs) != 1:
            names = ", ".join(repr(port.name[:40]) for port in network.inputs[:4]) or "none"
            raise FileError(f"{network.path} must have exactly one input, but it has {names}. {_REMEDY}")
        for port in (it for it in (*network.inputs, *network.outputs) if it.type != _FLOAT32):
            raise FileError(f"{network.path}: {port.name[:40]!r} is {port.type}. Export the model with float32 ports.")
        if not self._input.admits(declared := network.inputs[0].shape):
            raise FileError(
                f"{network.path} takes the shape {str(declared)[:120]}, but {self._description} describes "
                f'{self._input}. Correct the sizes there, or give "input_axes".'
            )

    def __call__(self, mixture: Tensor) -> Tensor:
        """(channels, samples) to (stems, channels, samples)."""
        level_db, scale = self.separator.level_db, 1.0
        if level_db is not None:
            scale = 10 ** (level_db / 20) / np.sqrt(np.mean(np.square(mixture, dtype=np.float64)))
        heard = (mixture * np.float64(scale)).astype(np.float32)
        stems = self._run(heard) if self.separator.takes == "waveform" else self._through_spectrogram(heard)
        return stems * np.float32(self.separator.gain / scale)

    def _run(self, array: Tensor) -> Tensor:
        tensor, stems = self._input.packed(array[None]), []
        for network in self._networks:
            for output in network.run(**{network.inputs[0].name: tensor}):
                if not self._output.holds(output):
                    raise FileError(
                        f"{network.path} gives the shape {list(output.shape)}, but {self._description} describes "
                        f'{self._output}. Correct "stems" or "gives" there, or give "output_axes".'
                    )
                stems.append(self._output.unpacked(output)[0])
        given, names, keep = np.concatenate(stems), self.separator.stems, self.separator.keep
        return given[[file * len(names) + names.index(name) for file, name in enumerate(keep)]] if keep else given

    def _through_spectrogram(self, mixture: Tensor) -> Tensor:
        separator, half = self.separator, self.separator.fft_size // 2
        window = periodic_window(separator.window, separator.fft_size)
        padded = np.pad(mixture, ((0, 0), (half, half)), "reflect")
        spectra = transform(padded, window, separator.hop)[..., : separator.kept_bins].swapaxes(1, 2)
        features = np.abs(spectra) if separator.takes == "magnitude" else np.stack([spectra.real, spectra.imag], 1)
        estimates = self._spectra_of_stems(self._run(features), spectra)

        stems = np.zeros((len(estimates), *padded.shape), np.float32)
        for estimate, stem in zip(estimates, stems, strict=True):
            add_frames(estimate.swapaxes(1, 2), window, separator.hop, stem)
        weights = np.zeros(padded.shape[1], np.float32)
        for start in range(0, separator.samples + 1, separator.hop):
            weights[start : start + window.size] += window**2
        return stems[..., half:-half] / weights[half:-half]

    def _spectra_of_stems(self, given: Tensor, mixture: Spectra) -> Spectra:
        """What the model gave, as (stems, channels, bins, frames)."""
        form, exponent = self.separator.given, self.separator.share_exponent
        if form.startswith("complex"):
            points = given[:, :, 0] + np.complex64(1j) * given[:, :, 1]
            return np.asarray(points if form == "complex" else points * mixture)
        if exponent:
            weights = (np.abs(given) / (np.abs(given).max(axis=0) + _TINY)) ** np.float32(exponent)
            return np.asarray(weights / (weights.sum(axis=0) + _TINY) * mixture)
        return np.asarray(given * (mixture if form == "mask" else np.exp(np.complex64(1j) * np.angle(mixture))))

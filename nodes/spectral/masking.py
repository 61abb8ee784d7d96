"""Weighting a spectrum by real gains."""

from graphfx import AudioError, Function, Mask, SourceMasks, SourceSpectra, Spectrum


def _check_channels(spectrum: Spectrum, mask: Mask | SourceMasks) -> None:
    if mask.channels not in (1, spectrum.channels):
        raise AudioError(f"a mask of {mask.channels} channels cannot weight a spectrum of {spectrum.channels}.")


class ApplyMask(Function):
    """Multiplies a spectrum by a mask."""

    def start(self, spectrum: Spectrum, mask: Mask) -> None:
        _check_channels(spectrum, mask)

    def process(self, spectrum: Spectrum, mask: Mask) -> Spectrum:
        return Spectrum.like(spectrum, spectrum.data * mask.data)


class ApplySourceMasks(Function):
    """Splits a spectrum into sources, one for each mask."""

    def start(self, spectrum: Spectrum, masks: SourceMasks) -> None:
        _check_channels(spectrum, masks)

    def process(self, spectrum: Spectrum, masks: SourceMasks) -> SourceSpectra:
        return SourceSpectra.like(spectrum, spectrum.data * masks.data)

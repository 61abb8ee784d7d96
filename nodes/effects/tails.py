"""Room for echoes and reverberation to ring out."""

from pydantic import Field, PrivateAttr

from graphfx import Audio, Function, Processor


class AddTail(Processor):
    """Appends silence. Put it before effects whose tails should be kept."""

    exempt = ("rate", "timing")  # A change of length counts as one of rate.

    tail_s: float = Field(default=2, gt=0, le=60, description="The length of the silence.")

    _format: Audio = PrivateAttr()

    def start(self, audio: Audio) -> None:
        self._format = audio

    def process(self, audio: Audio) -> Audio:
        return audio

    def flush(self) -> Audio:
        return self._format.blank(round(self.tail_s * self._format.rate))


class CutTail(Function):
    """Gives `audio` the length of `original`."""

    def process(self, original: Audio, audio: Audio) -> Audio:
        return audio

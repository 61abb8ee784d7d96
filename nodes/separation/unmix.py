"""The unmixer that suits a matrix."""

from ._unmixing import MatrixUnmixer, Plan
from .inverse import inverse_plan
from .matrix import MixingMatrix
from .wiener import wiener_plan


class Unmix(MatrixUnmixer):
    """Separates by the inverse of a mixing matrix or, with more sources than channels, by a Wiener filter."""

    def _make_plan(self, matrix: MixingMatrix, rate: int) -> Plan:
        if len(matrix.sounding) <= matrix.channels:
            return inverse_plan(self, matrix, rate)
        self.note("there are more sources than channels, so a multichannel Wiener filter separates them")
        return wiener_plan(matrix, rate)

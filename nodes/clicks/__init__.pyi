from .least_squares import LeastSquaresRepair as LeastSquaresRepair
from .two_sided import TwoSidedClickDetector as TwoSidedClickDetector

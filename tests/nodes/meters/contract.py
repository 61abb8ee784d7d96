from graphfx.nodes.separation import MixingMatrix
from tests.contract.material import Case

CASES = {
    "matrix_meter": Case(
        inputs={
            "reference": lambda audio: MixingMatrix(gains=[[1, 0.3], [0.2, 1]]),
            "estimate": lambda audio: MixingMatrix(gains=[[0.3, 1], [1, 0.25]]),
        }
    ),
    "separation_meter": Case(params={"filter_taps": 32}),
}

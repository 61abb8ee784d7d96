from graphfx import Labels
from graphfx.nodes.basic import MidSide
from tests.contract.material import Case

CASES = {
    "from_mid_side": Case(inputs={"mid": lambda it: MidSide()(it).mid, "side": lambda it: MidSide()(it).side}),
    "labelled_damage": Case(inputs={"labels": lambda _: Labels(labels=[{"start_s": 0.01, "end_s": 0.02}])}),
}

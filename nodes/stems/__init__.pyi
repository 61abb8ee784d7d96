from .demucs import Demucs as Demucs
from .rebalance import Rebalance as Rebalance

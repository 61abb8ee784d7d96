from .learning import ThumpTemplate as ThumpTemplate
from .removal import RemoveThumps as RemoveThumps
from .shapes import Thumps as Thumps

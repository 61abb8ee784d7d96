from .grains import FindGrains as FindGrains
from .grains import PlayGrains as PlayGrains
from .partials import FindPartials as FindPartials
from .partials import PlayPartials as PlayPartials
from .statistics import GrainStatistics as GrainStatistics
from .statistics import PartialStatistics as PartialStatistics
from .statistics import ToneStatistics as ToneStatistics

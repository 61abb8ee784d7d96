from .clicks import MouthClickRepair as MouthClickRepair
from .pops import PopShare as PopShare
from .sibilants import SibilantShare as SibilantShare

from .pops import PopShare as PopShare
from .sibilants import SibilantShare as SibilantShare

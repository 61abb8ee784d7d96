from .detector import ClippingDetector as ClippingDetector
from .meter import Clipping as Clipping
from .meter import ClippingMeter as ClippingMeter
from .social_sparsity import SocialDeclip as SocialDeclip

from .transfer import Transfer as Transfer
from .transfer import TransferMeter as TransferMeter
from .verdict import Diagnose as Diagnose
from .verdict import Diagnosis as Diagnosis

from .far_field import FarFieldMixer as FarFieldMixer
from .matrix import MatrixMixer as MatrixMixer
from .room import RoomMixer as RoomMixer

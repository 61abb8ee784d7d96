"""Channel layouts, held as WAVE speaker masks."""

from collections.abc import Sequence

# In the order of the mask's bits, as FFmpeg spells them.
_NAMES = (
    *("FL", "FR", "FC", "LFE", "BL", "BR", "FLC", "FRC", "BC"),
    *("SL", "SR", "TC", "TFL", "TFC", "TFR", "TBL", "TBC", "TBR"),
)

USUAL_MASKS = {1: 0x4, 2: 0x3, 3: 0x7, 4: 0x33, 5: 0x37, 6: 0x3F, 7: 0x70F, 8: 0x63F}
"""What FLAC, Vorbis and Opus take each number of channels to mean."""

ALAC_MASKS = USUAL_MASKS | {4: 0x107, 7: 0x13F, 8: 0xFF}

VORBIS_ORDER = {
    3: [0, 2, 1],
    5: [0, 2, 1, 3, 4],
    6: [0, 2, 1, 4, 5, 3],
    7: [0, 2, 1, 5, 6, 4, 3],
    8: [0, 2, 1, 6, 7, 4, 5, 3],
}
"""For each Vorbis channel, its place in WAVE order."""


def mask_of(names: Sequence[str]) -> int | None:
    """The mask for these speakers, or None if they are unknown or not in WAVE order."""
    if not set(names) <= set(_NAMES):
        return None
    bits = [_NAMES.index(name) for name in names]
    return sum(1 << bit for bit in bits) if bits == sorted(set(bits)) else None


def names_of(mask: int) -> str:
    return "+".join(name for bit, name in enumerate(_NAMES) if mask >> bit & 1)

"""Joins what the whole-file meters found into one verdict, which has no timeline."""

from pydantic import Field

from graphfx import Function

from ..clicks.meter import ClickCount
from ..clipping.levels import Clipping
from ..denoise.profile import NoiseProfile
from ..hum.meter import Hum
from ..meters.loudness import Loudness
from ..thumps.shapes import Thumps
from ..wow.meter import Wow
from .diagnosis import Diagnosis
from .diagnosis import Repair as Repair
from .transfer import Transfer

_MASKING_CLICKS_A_MINUTE = 300


class Diagnose(Function):
    """Decides from the meters' values which repairs a recording needs."""

    superseded_by = "sum_up_findings"

    max_snr_db: float = Field(default=40, ge=0, le=120, description="Noise further below the recording is left alone.")

    def process(
        self,
        clipping: Clipping,
        thumps: Thumps,
        clicks: ClickCount,
        transfer: Transfer,
        hum: Hum,
        wow: Wow,
        noise: NoiseProfile,
        loudness: Loudness | None = None,
    ) -> Diagnosis:
        has_floor = noise.origin != "none"
        noisy = has_floor and (noise.snr_db is None or noise.snr_db < self.max_snr_db)
        is_rough = noisy and (clicks.present or hum.present or transfer.has_rumble)
        may_be_hidden = not has_floor and clicks.present and clicks.per_minute > _MASKING_CLICKS_A_MINUTE
        sought = {
            "clipping": (clipping, clipping.present),
            "thumps": (thumps, bool(thumps.shapes)),
            "clicks": (clicks, clicks.present),
            "hum": (hum, hum.present),
            "wow": (wow, wow.present),
            "steady noise": (noise, has_floor),
        }
        lows = {"rumble": (transfer, transfer.has_rumble), "DC offset": (transfer, transfer.has_offset)}
        absent = [name for name, (_, found) in (sought | lows).items() if not found]
        findings = [
            *(value.describe() for value, found in sought.values() if found),
            "that noise includes the other faults, so denoise measures again once they are gone" if is_rough else "",
            "clicks this dense can hide noise, so denoise looks again once they are gone" if may_be_hidden else "",
            transfer.describe(),
            f"not found: {', '.join(absent)}" if absent else "",
            loudness.describe() if loudness else "",
        ]
        return Diagnosis(
            clipping=clipping.present,
            thumps=bool(thumps.shapes),
            clicks=clicks.present,
            low_cut="rumble" if transfer.has_rumble else "offset" if transfer.has_offset else "none",
            hum=hum.present,
            wow=wow.present,
            noise=noisy or may_be_hidden,
            max_snr_db=self.max_snr_db,
            clipped_percent=100 * clipping.share if clipping.present else None,
            clicks_per_minute=clicks.per_minute if clicks.present else None,
            rumble_db=transfer.rumble_db if transfer.has_rumble else None,
            offset_db=transfer.offset_db if transfer.has_offset else None,
            hum_hz=hum.frequency_hz if hum.present else None,
            wow_percent=wow.depth_percent if wow.present else None,
            noise_level_db=noise.level_db if has_floor else None,
            noise_snr_db=noise.snr_db,
            noise_colour=noise.colour if has_floor else None,
            stereo=transfer.stereo,
            loudness_lufs=loudness.integrated_lufs if loudness else None,
            true_peak_db=loudness.true_peak_db if loudness else None,
            findings=[line for finding in findings for line in finding.splitlines()],
        )

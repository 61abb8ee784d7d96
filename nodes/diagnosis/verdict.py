"""Joins what the meters found into one verdict, on which a recipe can branch."""

from typing import Literal, NamedTuple

from pydantic import Field

from graphfx import Function, Value

from ..clicks.meter import ClickCount
from ..clipping.meter import Clipping
from ..denoise.profile import NoiseProfile
from ..hum.meter import Hum
from ..meters.loudness import Loudness
from ..thumps.shapes import Thumps
from ..wow.meter import Wow
from .transfer import Stereo, Transfer

_OFFSET_CUTOFF_HZ = 5
_MASKING_CLICKS_A_MINUTE = 300


class Repair(NamedTuple):
    preset: str
    params: dict[str, float]


class Diagnosis(Value):
    """What a recording needs, and the measurements behind that. A measurement is None where nothing was found."""

    clipping: bool = False
    thumps: bool = False
    clicks: bool = False
    low_cut: Literal["none", "offset", "rumble"] = Field(default="none", description="What a high-pass must remove.")
    hum: bool = False
    wow: bool = False
    noise: bool = False
    max_snr_db: float = Field(default=40, description="Noise that proves to lie further down is left alone.")

    clipped_percent: float | None = None
    clicks_per_minute: float | None = None
    rumble_db: float | None = Field(default=None, description="Relative to the recording.")
    offset_db: float | None = Field(default=None, description="The DC offset, relative to the recording.")
    hum_hz: float | None = None
    wow_percent: float | None = None
    noise_level_db: float | None = Field(default=None, description="Relative to full scale.")
    noise_snr_db: float | None = None
    noise_colour: str | None = None
    stereo: Stereo = "not_stereo"
    loudness_lufs: float | None = None
    true_peak_db: float | None = None
    findings: list[str] = Field(default=[], description="The same in words.")

    def repairs(self) -> list[Repair]:
        """The presets to run, in order: any other repair would blur clipping, and local damage would pass for noise."""
        stages = [
            (self.clipping, Repair("declip", {})),
            (self.thumps, Repair("dethump", {})),
            (self.clicks, Repair("declick", {})),
            (self.low_cut == "rumble", Repair("derumble", {})),
            (self.low_cut == "offset", Repair("derumble", {"cutoff_hz": _OFFSET_CUTOFF_HZ})),
            (self.hum, Repair("dehum", {})),
            (self.wow, Repair("dewow", {})),
            (self.noise, Repair("denoise", {"max_snr_db": self.max_snr_db})),
        ]
        return [repair for needed, repair in stages if needed]

    def describe(self) -> str:
        chain = ", ".join(repair.preset for repair in self.repairs())
        return "\n".join([*self.findings, f"repairs: {chain}" if chain else "nothing to repair"])


class Diagnose(Function):
    """Decides from the meters' values which repairs a recording needs."""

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
        absent = [name for name, (_, found) in sought.items() if not found]
        absent += ["rumble"] * (not transfer.has_rumble) + ["DC offset"] * (not transfer.has_offset)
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

"""The guarantees, for every registered node and preset. Those about memory are in test_memory.py."""

import numpy as np
import pytest
import scipy.fft

import graphfx
from graphfx import Audio, Damage, Events, Framed, Sources, SourceSpectra, Spectrum, Stream, Value
from graphfx.recipes.reading import preset_paths
from tests.contract.outcomes import ROUNDING, agree, baseline, longest_window_s, recording, run
from tests.contract.spying import blocks_guarded
from tests.contract.subjects import provide

applies = pytest.mark.applies


def gives(subject, *kinds):
    return [name for name, kind in subject.ports.outputs.items() if issubclass(kind, kinds)]


def takes(subject, kind):
    return [name for name, port in subject.ports.inputs.items() if kind in port.types and not port.optional]


def main_type(subject):
    return next(iter(subject.ports.outputs.values()))


def assert_well_formed(subject, audio, rate):
    result, kinds = run(subject, audio, rate), subject.outputs
    assert result.keys() == kinds.keys()
    for name, output in result.items():
        kind = kinds[name]
        if issubclass(kind, Value):
            assert kind.load(output.to_dict()) == output
        elif issubclass(kind, Events):
            assert np.isfinite(output["start_s"]).all()
        else:
            assert output.dtype == kind.dtype
            assert np.isfinite(output).all()
        if issubclass(kind, Stream) and not issubclass(kind, Events | Framed):
            assert "rate" in subject.exempt or result.sample_rates[name] == rate
            assert "rate" in subject.exempt or output.shape[-1] == audio.shape[-1]
            assert "channels" in subject.exempt or output.shape[-2] == len(audio)


def test_keeps_rate_length_and_channels_and_is_finite_at_8_khz(subject):
    assert_well_formed(subject, recording(subject, 8000, 1.1), 8000)


def test_keeps_rate_length_and_channels_and_is_finite_at_192_khz(subject):
    """The recording is longer than every window, so that none is mere padding."""
    assert_well_formed(subject, recording(subject, 192_000, max(0.2, 1.05 * longest_window_s(subject))), 192_000)


@pytest.mark.usefixtures("spoiled_memory")
@pytest.mark.parametrize("featureless", ["silence", "dc", "one sample", "shorter than a window"])
def test_survives_audio_with_nothing_to_work_on(subject, featureless):
    whole = recording(subject)
    audio = {
        "silence": np.zeros_like(whole[:, :5000]),
        "dc": np.full_like(whole[:, :5000], 0.5),
        "one sample": whole[:, -1:],
        "shorter than a window": whole[:, -77:],
    }[featureless]
    try:
        assert_well_formed(subject, audio, subject.case.rate)
    except graphfx.AudioError:
        if not subject.case.refuses_featureless:
            raise


@applies(to=lambda it: main_type(it) is Audio and not {"timing", "rate"} & set(it.exempt))
def test_keeps_timing(subject):
    heard, result = recording(subject), next(iter(baseline(subject).values()))
    heard_bins, result_bins = (scipy.fft.rfft(it[0], 2 * heard.shape[-1]) for it in (heard, result))
    cross = result_bins * heard_bins.conj()
    assert np.abs(scipy.fft.irfft(cross / (np.abs(cross) ** 0.5 + 1e-12))).argmax() == 0


def test_block_size_and_threads_change_nothing_and_no_block_is_written_to(subject):
    expected = baseline(subject)
    with blocks_guarded():
        assert agree(expected, run(subject, buffer_size=997, threads=3))


@applies(to=lambda it: "level" not in it.exempt and gives(it, Stream))
def test_works_alike_at_any_level(subject):
    scale = 2.0**-9
    loud, quiet = baseline(subject), run(subject, recording(subject) * scale)
    for name, kind in subject.outputs.items():
        if issubclass(kind, Audio | Sources | Spectrum | SourceSpectra):
            error = np.linalg.norm(loud[name] - quiet[name] / scale)
            assert error <= 20 * ROUNDING * max(np.linalg.norm(loud[name]), np.linalg.norm(recording(subject)))
        elif issubclass(kind, graphfx.Mask | graphfx.SourceMasks):
            assert agree(loud[name], quiet[name], 100 * ROUNDING)
        elif kind is Damage:
            assert np.count_nonzero(loud[name] != quiet[name]) <= 0.02 * loud[name].sum()


@applies(
    to=lambda it: (
        it.is_preset and "audio" in it.ports.outputs and takes(it, Audio) == ["input"] and "rate" not in it.exempt
    )
)
def test_audio_and_removed_sum_to_the_input(subject):
    result = baseline(subject)
    np.testing.assert_allclose(result["audio"] + result["removed"], recording(subject), atol=1e-6)


@applies(to=lambda it: it.is_preset and main_type(it) is Sources)
def test_sources_sum_to_the_mixture(subject):
    assert agree(recording(subject), baseline(subject)["sources"].sum(axis=0))


@applies(to=lambda it: not it.is_preset and takes(it, Damage) and main_type(it) is Audio)
def test_a_repair_leaves_unflagged_samples_bit_identical(subject):
    [port] = takes(subject, Damage)

    def flags(audio: Audio):
        return subject.case.inputs[port](audio) if port in subject.case.inputs else provide(Damage, audio)

    sound = ~graphfx.wire(flags)(recording(subject), subject.case.rate)
    assert not sound.all()
    assert np.array_equal(next(iter(baseline(subject).values()))[sound], recording(subject)[sound])


@pytest.mark.parametrize("preset", preset_paths())
def test_a_preset_loads_and_opens_as_it_was_once_saved(preset, tmp_path):
    graph = graphfx.load(preset)
    graph.save(tmp_path / "saved.json")
    assert graphfx.load(tmp_path / "saved.json").to_dict() == graph.to_dict()
    assert graph.description.endswith(".")
    assert all(parameter.description for parameter in graph._recipe.parameters.values())

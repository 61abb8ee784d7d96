"""The truth is what the Demucs package itself makes of the same audio with the same weights."""

import numpy as np
import pytest
import soundfile
import soxr
import torch
from demucs.api import Separator
from demucs.demucs import Demucs
from demucs.hdemucs import HDemucs
from demucs.htdemucs import HTDemucs
from hypothesis import given, settings
from hypothesis import strategies as st

import graphfx
from tests.contract.material import two_instruments
from tests.nodes.separation.signals import snr_db
from tests.nodes.stems.models import RATE, SEGMENT, STEMS, tiny, write
from tests.support import command, noise

SONG = two_instruments(RATE, SEGMENT / RATE).astype(np.float32)


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return write(tmp_path_factory.mktemp("demucs") / "tiny.th", tiny())


def own_result(model, audio, **options):
    stems = Separator(model.stem, model.parent, device="cpu", shifts=0, **options).separate_tensor(torch.tensor(audio))
    return {name: stem.numpy() for name, stem in stems[1].items()}


def split(model, audio, rate=RATE, **params):
    result = graphfx.load("stems", model=model, **params).run(audio, rate, layout="channels_first")
    return dict(zip(result.source_names["sources"], result["sources"], strict=True))


def agreement_db(truth, stems):
    """Of the worst stem but "other", which also takes what the model's stems lack of the mixture."""
    return min(snr_db(truth[name], stems[name]) for name in truth if name != "other")


@pytest.mark.parametrize("kind", [HTDemucs, HDemucs, Demucs])
@pytest.mark.parametrize("samples", [SEGMENT, SEGMENT // 3])
def test_one_segment_comes_out_as_from_demucs_itself(kind, samples, tmp_path):
    model, song = write(tmp_path / "tiny.th", tiny(kind)), SONG[:, -samples:] + np.float32(0.01)
    stems = split(model, song)
    assert tuple(stems) == STEMS
    assert agreement_db(own_result(model, song, split=False), stems) > 80
    np.testing.assert_allclose(sum(stems.values()), song, atol=1e-6)


def test_other_is_demucss_own_too_unless_the_stems_must_sum_to_the_input(model):
    assert snr_db(own_result(model, SONG, split=False)["other"], split(model, SONG, sum_to_input=False)["other"]) > 80


@settings(max_examples=5)
@given(st.integers(SEGMENT + 1, 3 * SEGMENT), st.sampled_from([0.25, 0.1, 0.6]))
def test_segments_are_joined_as_demucs_joins_them(model, samples, overlap):
    """Demucs takes off the offset of the whole and graphfx that of each segment, so this song has none anywhere."""
    side = two_instruments(RATE, samples / RATE)[0]
    song = np.float32([side, -side] + 0.003 * (-1) ** np.arange(samples))
    assert agreement_db(own_result(model, song, overlap=overlap), split(model, song, overlap=overlap)) > 75


def test_a_bag_weighs_its_networks_as_demucs_does(tmp_path):
    write(tmp_path / "first.th", tiny())
    write(tmp_path / "second.th", tiny(HDemucs, segment=2))
    bag = tmp_path / "both.yaml"
    bag.write_text("models: [first, second]\nweights: [[1, 0, 1, 3], [0, 1, 1, 1]]\nsegment: 0.75")
    assert agreement_db(own_result(bag, SONG, split=False), split(bag, SONG)) > 80


@pytest.mark.parametrize("rate", [22050, 48000])
def test_another_rate_is_heard_at_the_models(model, rate):
    song = soxr.resample(two_instruments(RATE, 0.7).T, RATE, rate).T.astype(np.float32)
    truth = own_result(model, soxr.resample(song.T, rate, RATE).T, split=False)
    back = {name: soxr.resample(stem.T, RATE, rate).T for name, stem in truth.items()}
    assert agreement_db(back, split(model, song, rate)) > 60


def test_channels_are_heard_in_pairs_and_a_lone_one_on_both_sides(model):
    lone = noise(1, SEGMENT)
    pair, twins = (own_result(model, it, split=False) for it in (SONG, lone.repeat(2, axis=0)))
    truth = {name: np.vstack([pair[name], twins[name].mean(axis=0)]) for name in STEMS}
    assert agreement_db(truth, split(model, np.vstack([SONG, lone]))) > 80


def test_silence_stays_silent_and_antiphase_is_heard(model):
    assert not np.any([*split(model, 0 * SONG).values()])
    assert 0.01 < split(model, np.stack([SONG[0], -SONG[0]]))["vocals"].std() / SONG.std() < 10


@pytest.mark.parametrize(("stem", "rest"), [("vocals", "instrumental"), ("drums", "no_drums")])
def test_two_stems_are_one_and_all_else(model, stem, rest):
    four, two = split(model, SONG), split(model, SONG, two_stems=stem)
    assert list(two) == [stem, rest]
    assert np.array_equal(two[stem], four.pop(stem))
    np.testing.assert_allclose(two[rest], sum(four.values()), atol=1e-6)


def test_a_model_without_other_gets_that_stem_for_what_it_leaves(tmp_path):
    stems = split(write(tmp_path / "kit.th", tiny(stems=("kick", "snare"))), SONG)
    assert list(stems) == ["kick", "snare", "other"]
    np.testing.assert_allclose(sum(stems.values()), SONG, atol=1e-6)


def test_rebalance_sets_each_level_and_can_move_one(model):
    stems = split(model, SONG)
    levels = {"vocals_db": -120, "drums_db": 6.0206, "bass_db": graphfx.Envelope([(0, 0), (0.75, -30)])}
    mixed = graphfx.load("rebalance", model=model, **levels)(SONG, RATE)
    falling = 10 ** (np.linspace(0, -30, SEGMENT) / 20)
    assert snr_db(2 * stems["drums"] + falling * stems["bass"] + stems["other"], mixed) > 60


def test_says_when_a_setting_can_do_nothing(model):
    with pytest.warns(graphfx.GraphfxWarning, match="nothing changes"):
        np.testing.assert_allclose(graphfx.load("rebalance", model=model)(SONG, RATE), SONG, atol=1e-6)
    with pytest.raises(graphfx.GraphfxError, match="piano_db is set, but the stems are drums, bass, other, vocals"):
        graphfx.load("rebalance", model=model, piano_db=3)(SONG, RATE)
    with pytest.raises(graphfx.GraphfxError, match="but this model gives drums, bass"):
        split(model, SONG, two_stems="piano")


def test_the_command_writes_named_stems_with_the_songs_tags(model, tmp_path):
    with soundfile.SoundFile(tmp_path / "song.flac", "w", RATE, 2, "PCM_24") as file:
        file.artist = "The Band"
        file.write(SONG.T)
    assert command("stems", tmp_path / "song.flac", "--set", f"model={model}", "-o", tmp_path / "out").status == 0
    assert sorted(path.stem for path in (tmp_path / "out").iterdir()) == sorted(STEMS)
    with soundfile.SoundFile(tmp_path / "out/vocals.flac") as file:
        assert file.artist == "The Band"
        assert snr_db(own_result(model, SONG, split=False)["vocals"], file.read().T) > 60

import numpy as np
import pytest

import graphfx
from graphfx.nodes.separation import MixingMatrix, RoomDirections, RoomMixing, RoomUnmix
from graphfx.nodes.separation._kmeans import k_means
from graphfx.nodes.separation.mi_ica import kernel_score, polynomial_score, score_difference
from graphfx.nodes.separation.nmf import factorise
from graphfx.nodes.separation.room import align
from tests.nodes.separation.signals import (
    RATE,
    far_apart,
    in_room,
    learned,
    pan_gains,
    panned,
    snr_db,
    spaced,
    talkers,
    worst_db,
)

SPATIAL = [f"separate-{method}" for method in ("pca", "ssp", "mask", "duet", "fastica", "mi-ica", "room")]


def run(preset, images, **params):
    return graphfx.load(preset, sources=len(images), **params).run(images.sum(axis=0), RATE)


@pytest.mark.parametrize("preset", ["separate-pca", "separate-ssp"])
@pytest.mark.parametrize("seed", range(3))
def test_finds_the_matrix_of_randomly_panned_sources(preset, seed):
    pans = np.linspace(-0.8, 0.8, 2 + seed) + np.random.default_rng(seed).uniform(-0.15, 0.15, 2 + seed)
    matrix = learned(run(preset, panned(*pans, seed=seed)), MixingMatrix)
    assert snr_db(pan_gains(pans), matrix.array) > 40


@pytest.mark.parametrize(
    ("preset", "params"),
    [
        ("separate-fastica", {}),
        ("separate-fastica", {"approach": "deflation"}),
        ("separate-mi-ica", {}),
        ("separate-mi-ica", {"select_frames": True}),
        ("separate-mi-ica", {"score": "polynomial"}),
    ],
)
def test_ica_undoes_an_instantaneous_mixture(preset, params):
    truth = panned(-0.3, 0.4)
    assert worst_db(truth, run(preset, truth, **params)["sources"]) > 28


@pytest.mark.parametrize("params", [{}, {"distance": "l2"}, {"soft": True}])
def test_masks_part_talkers_ten_degrees_apart(params):
    truth = spaced(30, 20, 10)
    result = run("separate-mask", truth, **params)
    assert worst_db(truth, result["sources"]) > 8
    delays_ms = learned(result, MixingMatrix).delays_ms[1]
    np.testing.assert_allclose(np.degrees(np.arcsin(np.array(delays_ms) * 34 / 4)), [30, 20, 10], atol=1.5)


@pytest.mark.parametrize("clustering", ["histogram", "kmeans"])
def test_duet_finds_delays_that_wrap_the_phase(clustering):
    truth = far_apart()
    result = run("separate-duet", truth, clustering=clustering)
    np.testing.assert_allclose(
        np.array(learned(result, MixingMatrix).delays_ms[1]) * RATE / 1000, [130, -90], atol=0.05
    )
    assert worst_db(truth, result["sources"]) > 10


@pytest.mark.parametrize("method", ["auxiva", "ilrma"])
def test_separates_talkers_in_a_room_and_says_where_they_are(method):
    truth = in_room()
    result = run("separate-room", truth, method=method)
    assert worst_db(truth, result["sources"]) > 10
    np.testing.assert_allclose(learned(result, RoomMixing).chart().marks, [0.5, -0.5], atol=0.06)


def test_a_saved_room_serves_another_rate():
    mixture = panned(-0.5, 0.5).sum(axis=0)
    room = RoomMixing.load(graphfx.chain(RoomDirections())(mixture, RATE).to_dict())

    def unmix(audio: graphfx.Audio, room: RoomMixing):
        return RoomUnmix()(audio, room)

    truth = panned(-0.5, 0.5, rate=11025)
    stems = graphfx.wire(unmix).run(truth.sum(axis=0), 11025, inputs={"room": room})["sources"]
    assert max(worst_db(truth, stems), worst_db(truth, stems[::-1])) > 15
    with pytest.raises(graphfx.RecipeError, match="damaged"):
        RoomMixing.load(room.to_dict() | {"packed": room.packed[:-7]})


def test_nmf_parts_a_low_voice_from_a_high_one():
    truth = talkers(3, 6.0)[::2, None].astype(np.float32)
    assert worst_db(truth, run("separate-nmf", truth)["sources"]) > 4


def test_factorisation_recovers_a_product_of_low_rank():
    rng = np.random.default_rng(0)
    product = (rng.random((60, 3)) ** 4 @ rng.random((3, 90)) ** 4).astype(np.float32)
    assert snr_db(product, np.matmul(*factorise(product, 3))) > 30


@pytest.mark.parametrize("score", [kernel_score, polynomial_score])
def test_the_score_of_a_gaussian_is_the_identity(score):
    values = np.random.default_rng(0).standard_normal(50000)
    assert snr_db(values, score(values)) > 18


def test_the_score_difference_grows_as_a_source_fades():
    one, other = np.random.default_rng(0).standard_normal((2, 5000))
    assert score_difference(np.stack([one, other])) < 0.2
    # For Gaussians it is the size of the inverse correlation matrix: 1 / 0.001 here.
    assert score_difference(np.stack([one, one + 0.001 * other])) == pytest.approx(1000, rel=0.1)


def test_alignment_undoes_shuffled_frequencies():
    rng = np.random.default_rng(0)
    powers = rng.random((3, 80)) ** 4 * rng.exponential(size=(200, 3, 80))
    shuffles, bins = rng.permuted(np.tile(np.arange(3), (200, 1)), axis=1), np.arange(200)[:, None]
    restored = shuffles[bins, align(powers[bins, shuffles])]
    assert (restored == restored[0]).all()


def test_the_l1_distance_ignores_an_outlier():
    rows, weights = np.array([[0.0], [1], [2], [97]]), np.ones(4)
    assert k_means(rows, weights, 1, distance="l2") == 25
    assert k_means(rows, weights, 1, distance="l1") == 1


@pytest.mark.parametrize("preset", SPATIAL)
@pytest.mark.parametrize(("gains", "cause"), [([1], "one channel"), ([1, 1], "identical"), ([0, 1], "silent")])
def test_a_spatial_method_names_a_preset_that_fits(preset, gains, cause):
    with pytest.raises(graphfx.AudioError, match=f"{cause}.*separate-nmf"):
        graphfx.load(preset)(np.outer(gains, talkers(2).sum(axis=0)).astype(np.float32), RATE)


@pytest.mark.parametrize("preset", [*SPATIAL, "separate-nmf", "separate"])
def test_silence_gives_silence_and_a_warning(preset):
    with pytest.warns(graphfx.GraphfxWarning):
        assert not graphfx.load(preset, sources=2)(np.zeros((2, RATE), np.float32), RATE).any()


@pytest.mark.parametrize("preset", SPATIAL)
@pytest.mark.parametrize("pans", [(0.3,), (-0.5, 0.5)])
def test_more_sources_than_there_are_give_a_warning_and_stems_that_sum(preset, pans):
    mixture = panned(*pans, seconds=1.5).sum(axis=0)
    with pytest.warns(graphfx.GraphfxWarning, match="fewer sources|no more sources"):
        stems = graphfx.load(preset, sources=3)(mixture, RATE)
    assert len(stems) == 3
    assert snr_db(mixture, stems.sum(axis=0)) > 80

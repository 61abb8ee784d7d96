import numpy as np
import pytest
import soundfile

import graphfx
from graphfx import Audio, Damage, Function, Labels, RecipeError
from graphfx.nodes.basic import Level
from tests.contract.material import two_instruments

RATE = 16000
HISSY = two_instruments(RATE, 3).astype(np.float32)


class Loud(Function):
    def process(self, audio: Audio) -> Damage:
        return Damage.like(audio, np.abs(audio.data) > 0.2)


@graphfx.wire
def flags(audio: Audio):
    return Loud()(audio)


def test_a_learned_value_can_be_saved_supplied_and_embedded(tmp_path):
    graph = graphfx.load("denoise")
    first = graph.run(HISSY, RATE)
    first.learned["noise"].save(tmp_path / "hiss.json")
    graph.supply(noise=tmp_path / "hiss.json").save(tmp_path / "mine.json")
    again = graphfx.load(tmp_path / "mine.json").run(HISSY, RATE)
    assert np.array_equal(again["audio"], first["audio"])
    assert "noise" not in again.learned


def test_a_nested_node_is_found_by_its_own_name_unless_that_is_ambiguous():
    learned = graphfx.load("denoise").run(HISSY, RATE).learned["noise"]
    assert not graphfx.chain("denoise").supply(noise=learned).run(HISSY, RATE).learned
    twice = graphfx.chain("denoise", "denoise")
    with pytest.raises(RecipeError, match="denoise/noise, denoise_2/noise"):
        twice.supply(noise=learned)
    assert list(twice.supply({"denoise_2/noise": learned}).run(HISSY, RATE).learned) == ["denoise/noise"]


def test_a_wrong_name_or_type_is_refused():
    level = Level(peak_db=[0], rms_db=[0])
    with pytest.raises(RecipeError, match='Did you mean "noise"'):
        graphfx.load("denoise").supply(nosie=level)
    with pytest.raises(RecipeError, match="gives a Level"):
        graphfx.load("denoise").supply(noise=level)


@pytest.mark.parametrize("rate", [8000, 192000])
def test_damage_survives_a_label_track_sample_for_sample(tmp_path, rate):
    audio = np.tile(HISSY, 2)
    audio[:, [0, 65535, 65536, -1]] = 0.9
    soundfile.write(tmp_path / "in.wav", audio.T, rate, "FLOAT")
    flags.run_file(tmp_path / "in.wav", tmp_path / "labels.txt")
    supplied = flags.supply(loud=tmp_path / "labels.txt")
    assert np.array_equal(supplied(np.zeros_like(audio), rate), np.abs(audio) > 0.2)


def test_labels_as_audacity_saves_them(tmp_path):
    text = "0,500000\t0,750000\tscratch\r\n\\\t100.0\t900.0\r\n\r\n1.0\t1.0\tChannel 2\r\n"
    (tmp_path / "l.txt").write_text(text, encoding="utf-16", newline="")
    found = flags.supply(loud=Labels.load(tmp_path / "l.txt"))(np.zeros((2, 200)), 100)
    assert np.flatnonzero(found[0]).tolist() == list(range(50, 75))
    assert np.flatnonzero(found[1]).tolist() == [*range(50, 75), 100]
    (tmp_path / "l.txt").write_text("1\t2\n3\t2\n")
    with pytest.raises(RecipeError, match="line 2"):
        Labels.load(tmp_path / "l.txt")

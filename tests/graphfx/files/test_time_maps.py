"""What points into a recording follows a trim, cuts or a change of speed, or a warning names it."""

import struct

import av
import mutagen
import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st

import graphfx
from graphfx.files.chunks import list_chunks
from graphfx.files.time_map import SAME_TIME, TimeMap
from graphfx.nodes.episode import Cuts
from tests.graphfx.files.helpers import RATE, chunk, decode_with_ffmpeg, find, hiss, wav_bytes, write_film
from tests.support import command

SOUND = hiss()
HALF_SPEED = graphfx.load("speed", played=2, recorded=1)


class KeepHalf(graphfx.Processor):
    """Changes the length, and does not say how."""

    exempt = ("rate", "timing")

    def process(self, audio: graphfx.Audio) -> graphfx.Audio:
        return audio.cut(0, audio.steps // 2)


def with_chapters(path):
    soundfile.write(path, SOUND.T, RATE)
    tags = mutagen.File(path)
    tags.update({f"CHAPTER00{n}": f"00:00:00.{ms:03}" for n, ms in enumerate((0, 400, 900))})
    tags.save()
    return path


def warnings_of(graph, source, result, **options):
    with pytest.warns(graphfx.GraphfxWarning) as caught:
        graph.run_file(source, result, **options)
    return " ".join(str(it.message) for it in caught)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("suffix", "start_s", "stages"),
    [
        (".flac", 0, [HALF_SPEED, graphfx.load("trim", start_s=0.4, end_s=1.6)]),
        (".mp3", 0, [graphfx.load("trim", start_s=0.2, end_s=0.8), HALF_SPEED]),
        (".m4a", 0.1, [graphfx.load("trim", start_s=0.2, end_s=0.8), HALF_SPEED]),
    ],
)
def test_chapters_follow_a_stretch_a_speed_and_a_trim_in_turn(tmp_path, suffix, start_s, stages):
    graphfx.chain(*stages).run_file(with_chapters(tmp_path / "in.flac"), tmp_path / f"out{suffix}", start_s=start_s)
    graphfx.load("convert").run_file(tmp_path / f"out{suffix}", tmp_path / "seen.ogg")
    starts = [values[0] for name, values in sorted(mutagen.File(tmp_path / "seen.ogg").items()) if "chapter" in name]
    assert starts == ["00:00:00.000", "00:00:00.400"]


@pytest.mark.filterwarnings("error")
def test_a_wavs_markers_follow_a_speed_and_a_rate_and_its_time_of_day_stays(tmp_path):
    cue = chunk(b"cue ", struct.pack("<III4sIII", 1, 1, 12_000, b"data", 0, 0, 12_000))
    bext = chunk(b"bext", (bytes(338) + struct.pack("<Q", 3600 * RATE)).ljust(602, b"\0"))
    (tmp_path / "in.wav").write_bytes(wav_bytes(SOUND[:, :24_000], before=bext + cue))
    HALF_SPEED.run_file(tmp_path / "in.wav", tmp_path / "out.wav", rate=44_100)
    with (tmp_path / "out.wav").open("rb") as file:
        chunks = dict(extent.read(file) for extent in list_chunks(file).others)
    assert struct.unpack_from("<I", chunks[b"cue "], 24) == (22_050,)
    assert struct.unpack_from("<Q", chunks[b"bext"], 338) == (3600 * 44_100,)


def test_an_adm_loses_its_loudness_and_its_times_are_named(tmp_path):
    adm = b'<audioProgramme end="00:00:00.5"><loudnessMetadata><x>-23</x></loudnessMetadata></audioProgramme>'
    (tmp_path / "in.wav").write_bytes(wav_bytes(SOUND[:, :9600], after=chunk(b"axml", adm)))
    said = warnings_of(graphfx.load("convert"), tmp_path / "in.wav", tmp_path / "out.wav", start_s=0.1)
    assert "ADM (axml) were not moved" in said
    assert "loudnessMetadata" in said
    assert b'<audioProgramme end="00:00:00.5"></audioProgramme>' in (tmp_path / "out.wav").read_bytes()


def test_a_change_of_length_that_no_node_explains_names_the_chapters(tmp_path):
    said = warnings_of(graphfx.chain(KeepHalf()), with_chapters(tmp_path / "in.flac"), tmp_path / "out.flac")
    assert "chapters were not moved" in said


@pytest.mark.filterwarnings("error")
def test_a_films_picture_is_trimmed_with_its_sound(tmp_path):
    source = write_film(tmp_path / "in.mp4", "aac", [SOUND], picture="libx264", tags={"timecode": "01:00:00:00"})
    graphfx.load("trim", start_s=0.2, end_s=0.8).run_file(source, tmp_path / "out.mp4")
    with av.open(str(source)) as before, av.open(str(tmp_path / "out.mp4")) as after:
        old, new = ([it.to_ndarray().tobytes() for it in file.decode(video=0)] for file in (before, after))
        assert after.streams.video[0].metadata["timecode"] == "01:00:00:05"
    assert new == old[5:20]
    assert find(SOUND[:, 12_000:20_000], decode_with_ffmpeg(tmp_path / "out.mp4")[0])[0] == 12_000 - 9600


@pytest.mark.parametrize("graph", [HALF_SPEED, graphfx.chain(KeepHalf())], ids=["speed", "length"])
def test_a_picture_that_cannot_follow_is_said_to_be_out_of_step(tmp_path, graph):
    assert "out of step" in warnings_of(graph, write_film(tmp_path / "in.mkv", "flac", [SOUND]), tmp_path / "out.mkv")


def cutting(*spans_s):
    return graphfx.load("shorten-pauses").supply({"cuts": Cuts(spans_s=list(spans_s))})


@settings(max_examples=50)
@given(st.lists(st.tuples(st.sets(st.integers(0, 60), min_size=2), st.booleans()), min_size=2, max_size=3))
def test_time_maps_in_a_row_put_each_sample_where_slicing_does(stages):
    kept, time_map = np.arange(60), SAME_TIME
    for edges, is_slowed in stages:
        start, *inner, end = sorted(edges)
        cuts = tuple(zip(inner[:6:2], inner[1:6:2], strict=False))
        kept = kept[[it for it in range(start, min(end, kept.size)) if not any(a <= it < b for a, b in cuts)]]
        kept = kept.repeat(1 + is_slowed)
        time_map = time_map.then(TimeMap(start, 1 / (1 + is_slowed), end, cuts))
    assert all(time_map.result_s(it) <= place < time_map.result_s(it + 1) for place, it in enumerate(kept))


@pytest.mark.filterwarnings("error")
def test_chapters_follow_cuts_and_one_inside_a_cut_lands_on_it(tmp_path):
    cutting((0.1, 0.2), (0.3, 0.5)).run_file(with_chapters(tmp_path / "in.flac"), tmp_path / "out.flac")
    starts = [values[0] for name, values in sorted(mutagen.File(tmp_path / "out.flac").items()) if "chapter" in name]
    assert starts == ["00:00:00.000", "00:00:00.200", "00:00:00.600"]


def test_a_wavs_regions_and_a_label_track_follow_cuts(tmp_path):
    cue = chunk(b"cue ", struct.pack("<III4sIII", 1, 7, 9600, b"data", 0, 0, 9600))
    region = chunk(b"LIST", b"adtl" + chunk(b"ltxt", struct.pack("<II4s8x", 7, 14_400, b"rgn ")))
    (tmp_path / "in.wav").write_bytes(wav_bytes(SOUND[:, :28_800], before=cue + region))
    (tmp_path / "in.txt").write_text("0.2\t0.5\tÅsa, channel 2\n9\t9\ttoo late\n", encoding="utf-8")
    cutting((0.05, 0.1), (0.3, 0.4)).save(tmp_path / "cut.json")
    files = [tmp_path / name for name in ("cut.json", "in.wav", "out.wav", "in.txt")]
    assert command(files[0], files[1], "-o", files[2], "--labels", files[3])[::2] == (0, "")
    with files[2].open("rb") as file:
        chunks = dict(extent.read(file) for extent in list_chunks(file).others)
    assert struct.unpack_from("<I", chunks[b"cue "], 24) == (0.15 * RATE,)
    assert struct.unpack_from("<I", chunks[b"LIST"], 16) == (0.2 * RATE,)
    assert (tmp_path / "out.wav.labels.txt").read_text(encoding="utf-8") == "0.150000\t0.350000\tÅsa, channel 2\n"


@pytest.mark.parametrize("graph", [graphfx.load("shorten-pauses"), graphfx.load("podcast", shorten_pauses="on")])
def test_the_pauses_of_a_film_are_not_cut_unless_its_sound_is_written_alone(tmp_path, graph):
    film = write_film(tmp_path / "in.mkv", "flac", [SOUND])
    with pytest.raises(graphfx.FileError, match="is a film"):
        graph.run_file(film, tmp_path / "out.mkv")
    assert [*tmp_path.iterdir()] == [film]
    cutting((0.25, 0.5)).run_file(film, tmp_path / "out.wav")
    assert soundfile.info(tmp_path / "out.wav").frames == 0.75 * RATE

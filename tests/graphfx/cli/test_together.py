"""Several inputs as the channels of one recording."""

import json
import struct
from pathlib import Path

import mutagen
import numpy as np
import pytest
import soundfile

from graphfx.files.chunks import list_chunks
from tests.graphfx.files.helpers import RATE, chunk, decode_with_ffmpeg, hiss, snr_db, wav_bytes, write_film
from tests.support import command


def tone(hz, seconds, rate):
    time = np.arange(round(seconds * rate)) / rate
    return 0.3 * np.sin(2 * np.pi * hz * time) * np.sin(np.pi * time / seconds) ** 2


def run(words):
    return command(*words.split())


def ok(words):
    status, out, err = run(words)
    assert status == 0, err
    return out + err


def refused(words):
    status, _, err = run(words)
    assert status == 2
    return err


def heard(path):
    return soundfile.read(path, always_2d=True)[0].T


@pytest.fixture(autouse=True)
def tracks(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soundfile.write("host.flac", tone(300, 0.5, 11_025), 11_025, "PCM_16")
    soundfile.write("guest.wav", np.stack([tone(500, 2, 16_000), tone(700, 2, 16_000)]).T, 16_000, "PCM_24")
    tags = mutagen.File("host.flac")
    tags["title"] = "Pilot"
    tags.save()


def test_the_result_has_all_channels_the_highest_rate_and_depth_the_longest_length_and_the_first_tags():
    said = ok("convert host.flac guest.wav --together -o out.flac --tag artist=Us")
    result, info = heard("out.flac"), soundfile.info("out.flac")
    assert (info.samplerate, info.subtype) == (16_000, "PCM_24")
    assert np.array_equal(result[1:], heard("guest.wav"))
    assert snr_db(np.pad(tone(300, 0.5, 16_000), (0, 24_000)), result[0]) > 60
    assert dict(mutagen.File("out.flac")) == {"title": ["Pilot"], "artist": ["Us"]}
    assert "host.flac + guest.wav -> out.flac" in said
    assert "host.flac: ends 1.5 s before" in said


def test_a_stretch_may_start_after_an_input_has_ended_and_a_folder_gives_its_files():
    ok("convert host.flac guest.wav --together -o part.wav --start 1 --end 1.5")
    assert np.array_equal(heard("part.wav"), np.vstack([np.zeros(8000), heard("guest.wav")[:, 16_000:24_000]]))
    ok("convert . --together -o all.aiff")
    assert soundfile.info("all.aiff").channels == 2 + 1 + 3


def test_the_first_inputs_markers_keep_their_times_at_the_higher_rate():
    cue = chunk(b"cue ", struct.pack("<III4sIII", 1, 1, 4800, b"data", 0, 0, 4800))
    Path("marked.wav").write_bytes(wav_bytes(hiss(6000, 1), before=cue))
    soundfile.write("fine.wav", np.zeros(20_000), 2 * RATE)
    ok("convert marked.wav fine.wav --together -o out.wav --start 0.05")
    with Path("out.wav").open("rb") as file:
        chunks = dict(extent.read(file) for extent in list_chunks(file).others)
    assert struct.unpack_from("<I", chunks[b"cue "], 24) == (0.05 * 2 * RATE,)


def test_lossy_inputs_are_not_taken_for_an_unchanged_copy_of_the_first():
    for name, hz in (("a.mp3", 300), ("b.mp3", 500)):
        soundfile.write(name, tone(hz, 0.5, RATE), RATE)
    ok("convert a.mp3 b.mp3 --together -o out.mp3")
    assert snr_db(tone(500, 0.5, RATE), heard("out.mp3")[1]) > 20


def test_a_film_that_comes_first_keeps_its_picture():
    write_film(Path("film.mkv"), "flac", [hiss(9600)])
    soundfile.write("lapel.wav", tone(300, 0.2, RATE), RATE)
    ok("convert film.mkv lapel.wav --together -o out.mkv")
    assert snr_db(tone(300, 0.2, RATE), decode_with_ffmpeg("out.mkv")[0][2]) > 60


def test_a_record_names_every_input_and_runs_again():
    ok("loudness host.flac guest.wav --together -o out.wav --record --removed rest.wav --report page.html")
    assert [it["path"] for it in json.loads(Path("out.wav.run.json").read_text())["together"]] == ["guest.wav"]
    assert heard("rest.wav").shape == (3, 32_000)
    for number, inputs in enumerate(("host.flac", "host.flac guest.wav")):
        assert "matches the record bit for bit" in ok(f"out.wav.run.json {inputs} -o {number}.wav")
    soundfile.write("guest.wav", tone(500, 1, 16_000), 16_000)
    assert "does not match the record" in ok("out.wav.run.json host.flac guest.wav -o other.wav")
    assert "guest.wav" in refused("out.wav.run.json host.flac -o lone.wav")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("host.flac guest.wav -o out.wav", "add --together"),
        ("host.flac guest.wav --together -o guest.wav --force", "never replaced"),
        ("host.flac missing.wav --together", "missing.wav"),
        ("host.flac broken.wav --together", "broken.wav: holds NaN"),
        ("host.flac - --together", "reads files"),
        ("host.flac guest.wav --together --album", "--album is for a batch"),
        ("host.flac guest.wav --together --track 2", "no track 2"),
    ],
)
def test_what_cannot_be_done_is_refused_and_leaves_nothing(words, message):
    soundfile.write("broken.wav", [0, np.nan], 8000, "FLOAT")
    before = {it: it.read_bytes() for it in Path().iterdir()}
    assert message in refused(f"convert {words}")
    assert {it: it.read_bytes() for it in Path().iterdir()} == before

import time

import numpy as np
import pytest
import soundfile

from graphfx.errors import FileError
from graphfx.files import Outputs, open_audio, write_linear
from tests.graphfx.files.helpers import RATE, copy, decode_with_ffmpeg, on_grid, read, snr_db, tones, wav_bytes

LOSSY = ["mp3", "ogg", "opus", "m4a"]
DEPTHS = {"PCM_U8": 8, "PCM_16": 16, "PCM_24": 24, "PCM_32": 32, "FLOAT": 24, "DOUBLE": 50}


@pytest.mark.parametrize(
    ("extension", "subtype"),
    [(extension, subtype) for extension in ("wav", "rf64", "aiff", "aifc", "caf") for subtype in DEPTHS]
    + [("FLAC", subtype) for subtype in ("PCM_U8", "PCM_16", "PCM_24")],
)
@pytest.mark.parametrize("channels", [1, 3])
def test_untouched_samples_keep_their_depth_and_every_bit(tmp_path, extension, subtype, channels):
    samples = on_grid(DEPTHS[subtype], channels, frames=3001 + (subtype == "PCM_U8" and "aif" in extension))
    soundfile.write(tmp_path / "in.wav", samples.T, 44_100, subtype)
    target = tmp_path / f"out.{extension}"
    assert copy(tmp_path / "in.wav", target) == []
    info = soundfile.info(target)
    assert info.format.startswith(extension.upper().replace("AIFC", "AIFF"))
    assert (info.samplerate, info.subtype.replace("S8", "U8")) == (44_100, subtype)
    np.testing.assert_array_equal(soundfile.read(target, always_2d=True)[0].T, samples)
    np.testing.assert_array_equal(decode_with_ffmpeg(target)[0], samples)


@pytest.mark.parametrize("depth", ["16", "24"])
def test_m4a_with_a_depth_is_lossless_and_stays_so(source, depth):
    copy(source, source.with_name("first.m4a"), depth=depth)
    copy(source.with_name("first.m4a"), source.with_name("second.m4a"))
    assert open_audio(source.with_name("second.m4a")).depth.bits == int(depth)
    np.testing.assert_array_equal(decode_with_ffmpeg(source.with_name("second.m4a"))[0], read(source))


@pytest.mark.parametrize("extension", LOSSY)
@pytest.mark.parametrize("frames", [11_521, 12_345])
def test_lossy_files_keep_length_and_timing_and_come_back_as_24_bit(tmp_path, extension, frames):
    soundfile.write(tmp_path / "in.wav", tones(frames=frames).T, RATE)
    copy(tmp_path / "in.wav", tmp_path / f"lossy.{extension}")
    assert copy(tmp_path / f"lossy.{extension}", tmp_path / "out.wav") == []
    assert soundfile.info(tmp_path / "out.wav").subtype == "PCM_24"
    assert snr_db(tones(frames=frames), soundfile.read(tmp_path / "out.wav")[0].T) > 20


def test_a_rate_that_the_format_lacks_is_converted_and_reported(tmp_path):
    soundfile.write(tmp_path / "in.wav", tones(frames=11_025, rate=44_100).T, 44_100)
    assert "resampled to 48000 Hz" in copy(tmp_path / "in.wav", tmp_path / "out.opus")[0]
    assert snr_db(tones(), soundfile.read(tmp_path / "out.opus")[0].T) > 20


@pytest.mark.parametrize("extension", ["wav", "flac", "aiff", "caf"])
def test_an_unusual_channel_layout_is_kept(tmp_path, extension):
    (tmp_path / "in.wav").write_bytes(wav_bytes(tones(4), speakers=0x107))
    assert copy(tmp_path / "in.wav", tmp_path / f"between.{extension}") == []
    copy(tmp_path / f"between.{extension}", tmp_path / "out.wav")
    assert decode_with_ffmpeg(tmp_path / "out.wav")[1] == ["FL", "FR", "FC", "BC"]


@pytest.mark.parametrize("extension", ["ogg", "opus", "m4a"])
@pytest.mark.parametrize(("channels", "speakers"), [(6, 0x3F), (8, 0x63F)])
def test_surround_channels_stay_on_their_speakers(tmp_path, extension, channels, speakers):
    samples = tones(channels)
    (tmp_path / "in.wav").write_bytes(wav_bytes(samples, speakers=speakers))
    copy(tmp_path / "in.wav", tmp_path / f"out.{extension}")
    assert snr_db(samples[:, :9000], decode_with_ffmpeg(tmp_path / f"out.{extension}")[0][:, :9000]) > 12
    assert snr_db(samples, read(tmp_path / f"out.{extension}")) > 12


def test_wav_becomes_rf64_when_it_outgrows_its_header(source, monkeypatch):
    monkeypatch.setattr(write_linear, "LARGEST_FORM_BYTES", 10_000)
    copy(source, source.with_name("long.wav"))
    assert soundfile.info(source.with_name("long.wav")).format == "RF64"
    np.testing.assert_array_equal(soundfile.read(source.with_name("long.wav"))[0].T, read(source))
    with pytest.raises(FileError, match="AIFF holds at most 4 GB"):
        copy(source, source.with_name("long.aiff"))


def test_dither_keeps_a_level_below_one_step_and_leaves_silence_silent(tmp_path):
    step = 2.0**-15
    soundfile.write(tmp_path / "in.wav", np.tile([0.25 * step, 0], (50_000, 1)), RATE, "PCM_24")
    assert "with dither" in copy(tmp_path / "in.wav", tmp_path / "out.wav", depth="16")[0]
    quiet, silent = read(tmp_path / "out.wav") / step
    assert quiet.mean() == pytest.approx(0.25, abs=0.01)
    assert quiet.var() == pytest.approx(1 / 4, abs=0.01)  # 1/12 from rounding and 1/6 from triangular dither.
    assert not silent.any()


def test_no_dither_at_the_same_depth(source):
    copy(source, source.with_name("out.wav"), change=lambda block: block * np.float32(0.3))
    assert np.abs(read(source.with_name("out.wav")) - 0.3 * read(source)).max() <= 0.501 * 2.0**-15


def test_files_depend_on_neither_the_clock_nor_the_block_size(tmp_path):
    soundfile.write(tmp_path / "in.wav", tones().T, RATE, "FLOAT")
    extensions = ["wav", "aiff", "caf", "flac", *LOSSY]
    for name, size in (("first", 1000), ("second", 777)):
        time.sleep(name == "second")
        for extension in extensions:
            copy(tmp_path / "in.wav", tmp_path / f"{name}.{extension}", size=size)
    for extension in extensions:
        assert (tmp_path / f"first.{extension}").read_bytes() == (tmp_path / f"second.{extension}").read_bytes()


@pytest.mark.parametrize("depth", ["8", "16", "24", "32"])
def test_a_result_past_full_scale_is_lowered_together_with_its_companions(source, depth):
    loud, quiet, notes = (source.with_name(name) for name in ("loud.wav", "quiet.wav", "notes.txt"))
    with Outputs(open_audio(source), inputs=[], force=False, depth=depth) as outputs:

        def write_all():
            outputs.audio(loud, RATE, 2).write(5 * tones())
            outputs.audio(quiet, RATE, 2).write(tones())
            outputs.text(notes).write("once\n")

        write_all()
        lowered_db = outputs.overshoot_db()
        outputs.restart(lowered_db)
        write_all()
        assert f"lowered by {lowered_db:.2f} dB" in outputs.commit()[-1]
    assert 6.02 < lowered_db < 6.2
    assert notes.read_text() == "once\n"
    for path, gain in ((loud, 5), (quiet, 1)):
        expected = gain * tones() * 10 ** (-lowered_db / 20)
        np.testing.assert_allclose(read(path), expected, rtol=0, atol=max(3 * 2.0 ** -int(depth), 1e-6))


def test_only_float_files_may_pass_full_scale(source):
    assert copy(source, source.with_name("float.wav"), change=lambda block: 5 * block, depth="float") == []
    assert read(source.with_name("float.wav")).max() == pytest.approx(2, abs=1e-3)
    with pytest.raises(FileError, match="passes full scale"):
        copy(source, source.with_name("integer.wav"), change=lambda block: 5 * block)


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("out.xyz", {}, "which format"),
        ("out", {}, "which format"),
        ("out.flac", {"depth": "float"}, "Choose from 8, 16, 24"),
        ("out.mp3", {"depth": "16"}, "no bit depth"),
        ("out.flac", {"rate": 705_600}, "goes up to"),
        ("out.wav", {"change": lambda block: block * np.nan}, "NaN"),
        ("out.wav", {"change": lambda block: block[:, :0]}, "no samples"),
    ],
)
def test_what_a_format_cannot_hold_is_refused(source, name, options, cause):
    with pytest.raises(FileError, match=cause):
        copy(source, source.with_name(name), **options)
    assert list(source.parent.iterdir()) == [source]

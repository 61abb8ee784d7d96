import pytest

from tests.graphfx.files.helpers import tones, wav_bytes


@pytest.fixture
def source(tmp_path):
    path = tmp_path / "source.wav"
    path.write_bytes(wav_bytes(tones()))
    return path

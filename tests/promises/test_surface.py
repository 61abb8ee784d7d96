"""A program written against a release keeps working, so surface.txt only ever grows."""

from tests.promises.surface import promised, surface


def test_nothing_promised_is_gone():
    assert not sorted(promised() - surface())


def test_nothing_is_public_by_accident():
    assert not sorted(surface() - promised()), "make it private, or run `python -m tests.promises.surface`"

import pytest

from tests.contract.subjects import Subject, subjects


def pytest_generate_tests(metafunc):
    """Runs a test on every node and preset, or on those for which its `applies` mark holds."""
    if "subject" in metafunc.fixturenames:
        mark = metafunc.definition.get_closest_marker("applies")
        chosen = [it for it in subjects() if mark is None or mark.kwargs["to"](it)]
        metafunc.parametrize("subject", chosen, ids=str)


def pytest_collection_modifyitems(items):
    """Puts a subject's tests side by side, so that one worker loads its networks and makes its baseline once."""

    def subject_of(item):
        given = item.callspec.params.values() if hasattr(item, "callspec") else ()
        return next((it for it in given if isinstance(it, Subject)), None)

    places = [place for place, item in enumerate(items) if subject_of(item)]
    gathered = sorted((items[place] for place in places), key=lambda item: str(subject_of(item)))
    for place, item in zip(places, gathered, strict=True):
        items[place] = item


@pytest.fixture(autouse=True)
def _warnings_are_allowed(recwarn):
    """A short synthetic recording may well earn a GraphfxWarning, but never one from NumPy."""
    yield
    assert not [str(it.message) for it in recwarn if issubclass(it.category, RuntimeWarning)]

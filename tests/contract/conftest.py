import pytest

from tests.contract.subjects import subjects


def pytest_generate_tests(metafunc):
    """Runs a test on every node and preset, or on those for which its `applies` mark holds."""
    if "subject" in metafunc.fixturenames:
        mark = metafunc.definition.get_closest_marker("applies")
        chosen = [it for it in subjects() if mark is None or mark.kwargs["to"](it)]
        metafunc.parametrize("subject", chosen, ids=str)


@pytest.fixture(autouse=True)
def _warnings_are_allowed(recwarn):
    """A short synthetic recording may well earn a GraphfxWarning, but never one from NumPy."""
    yield
    assert not [str(it.message) for it in recwarn if issubclass(it.category, RuntimeWarning)]

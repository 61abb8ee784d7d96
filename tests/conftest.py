import ctypes
import gc
import os
import platform

# Tests run on every core already.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OMP_WAIT_POLICY", "PASSIVE")
os.environ["HF_HUB_OFFLINE"] = "1"  # No test downloads a model.

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=25)
settings.load_profile("seeded")

# As the command line does: imports and Numba's compiler make many objects and little garbage.
gc.set_threshold(100_000)


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers():
    """One more than the cores, since many tests wait for a browser, a server or a process of their own."""
    return min((os.cpu_count() or 1) + 1, 8)


def pytest_collection_finish():
    """The modules and the tests stay to the end, so no collection of garbage need look at them again."""
    gc.freeze()


@pytest.fixture
def spoiled_memory():
    """Where glibc allows it, new memory is full of NaN, so that a read of what was never written always shows."""
    if platform.libc_ver()[0] != "glibc":
        yield
        return
    perturb, set_option = -6, ctypes.CDLL(None).mallopt
    set_option(perturb, 0x100)  # Its low byte fills what is freed, and that byte's complement what is new.
    yield
    set_option(perturb, 0)

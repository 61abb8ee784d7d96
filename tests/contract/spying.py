"""Looking inside a run: the windows that its nodes use, and the memory that they hold."""

import gc
import sys
from contextlib import contextmanager
from types import FunctionType, ModuleType
from unittest import mock

import numpy as np
import pytest

from graphfx import Estimator, EvenSample, Framed
from graphfx.engine.worker import Worker


@contextmanager
def spy(method, listener):
    """Calls `listener` with the worker, the arguments and the result of each call of a Worker's method."""
    original = getattr(Worker, method)

    def heard(worker, *arguments):
        result = original(worker, *arguments)
        listener(worker, *arguments, result)
        return result

    with mock.patch.object(Worker, method, heard):
        yield


def blocks_guarded():
    """A context in which a node fails if it changes a block that it was given, which other branches may share."""
    original = Worker.feed

    def feed(worker, method, blocks):
        before = [block.data.tobytes() for block in blocks.values()]
        outputs = original(worker, method, blocks)
        assert before == [block.data.tobytes() for block in blocks.values()], f"{worker.task.path} wrote into its input"
        return outputs

    return mock.patch.object(Worker, "feed", feed)


@contextmanager
def windows_noted(kind, longest_stretch_s):
    """Lists each frame and `window_ms` in a run, and the context and summed-up stretch of a node of this kind."""
    windows_s = []

    def note(worker, method, formats, chunks):
        windows_s.extend(it.framing.size / it.rate for it in formats.values() if isinstance(it, Framed))
        windows_s.extend(value / 1000 for name, value in worker.node if name.endswith("window_ms") and value)
        if chunks and type(worker.node) is kind:
            windows_s.append(chunks.before_s + chunks.after_s)
            windows_s.append(min(chunks.length_s, longest_stretch_s) * isinstance(worker.node, Estimator))

    with spy("prepare", note):
        yield windows_s


class _MeasuredError(Exception):
    pass


def summary_bytes(run, kind):
    """What the estimator of this kind holds when the audio ends, with every EvenSample full after two items.

    The run stops there, since working out the result can take long.
    """
    finish, sample = Worker.finish, EvenSample.__init__

    def measure(worker, method):
        if type(worker.node) is kind:
            raise _MeasuredError(_size(worker.node))
        return finish(worker, method)

    with (
        mock.patch.object(Worker, "finish", measure),
        mock.patch.object(EvenSample, "__init__", lambda it, *_, **__: sample(it, 2)),
        pytest.raises(_MeasuredError) as stop,
    ):
        run()
    return stop.value.args[0]


def held_bytes(run, kind):
    """What the nodes of this kind hold when the audio of `run()` ends."""
    sizes = []
    with spy("finish", lambda worker, *_: isinstance(worker.node, kind) and sizes.append(_size(worker.node))):
        run()
    return max(sizes)


def _size(root):
    seen, unvisited, total = set(), [root], 0
    while unvisited:
        item = unvisited.pop()
        if id(item) in seen or isinstance(item, type | ModuleType | FunctionType) or hasattr(item, "py_func"):
            continue
        seen.add(id(item))
        total += sys.getsizeof(item)  # An array counts its data only if it owns them.
        unvisited += [item.base] if isinstance(item, np.ndarray) else gc.get_referents(item)
    return total

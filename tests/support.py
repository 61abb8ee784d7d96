"""Helpers that the framework's tests share."""

import contextlib
import io
import sys
from typing import NamedTuple
from unittest import mock

import numpy as np

from graphfx.cli.app import main


def noise(*shape, seed=0):
    return (0.1 * np.random.default_rng(seed).standard_normal(shape)).astype(np.float32)


def recipe(nodes, outputs=None, **rest):
    """A recipe whose output is, unless told, its last node."""
    return {"graphfx": 1, "name": "test", "nodes": nodes, "outputs": outputs or {"audio": [*nodes][-1]}, **rest}


def node(kind, params=None, **inputs):
    return {"type": kind, "params": params or {}, "inputs": inputs}


def gain(gain_db, source="input"):
    return node("gain", {"gain_db": gain_db}, audio=source)


class Exit(NamedTuple):
    status: int
    out: str
    err: str


def command(*words):
    """Run the command line in this process."""
    out, err = io.StringIO(), io.StringIO()
    with (
        mock.patch.object(sys, "argv", ["graphfx", *map(str, words)]),
        mock.patch("signal.signal"),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
    ):
        try:
            main()
        except SystemExit as stop:
            return Exit(stop.code or 0, out.getvalue(), err.getvalue())
    raise AssertionError("the command line always exits")

"""Talking to the terminal. Users' text is printed as it is, never read as markup or control codes."""

import os
import shlex
import shutil
import subprocess
import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

from ..errors import FileError, printable

_PIPED_WIDTH = 160


class GuardedOutput:
    """Standard output, for which a full disk is an error like any other, whichever library prints."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with self._reporting():
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with self._reporting():
            self._stream.flush()

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            # Python would try again to send what is left, as it exits.
            os.dup2(os.open(os.devnull, os.O_WRONLY), self._stream.fileno())
            if not isinstance(error, BrokenPipeError):  # Then the reader has had enough, and the work goes on.
                raise FileError(
                    f"standard output: cannot be written ({error.strerror}). Free some space, or send it elsewhere."
                ) from error


def command_line(words: Iterable[str | Path]) -> str:
    """As this system's shell takes it, and so that no path is taken for an option."""
    typed = [f".{os.sep}{it}" if isinstance(it, Path) and str(it).startswith("-") else str(it) for it in words]
    return subprocess.list2cmdline(typed) if os.name == "nt" else shlex.join(typed)


def say(text: str, file: TextIO | None = None) -> None:
    if (file := file or sys.stdout) is None:  # It was closed before the program began.
        return
    encoding = file.encoding or "utf-8"
    print(printable(text).encode(encoding, "replace").decode(encoding), file=file)


def complain(severity: str, text: str) -> None:
    for line in text.splitlines():
        say(f"{severity}: {line}", sys.stderr)


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """The last column wraps; the others stay whole."""
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    grid = Table(box=None, pad_edge=False, header_style="bold")
    for position, heading in enumerate(headings, start=1):
        grid.add_column(heading, no_wrap=position < len(headings), style="cyan" if position == 1 else "")
    for row in rows:
        grid.add_row(*(Text(printable(cell)) for cell in row))
    Console(width=None if sys.stdout.isatty() else _PIPED_WIDTH).print(grid)


def headed_lists(sections: Mapping[str, Sequence[tuple[str, str]] | str]) -> None:
    """Under each heading, either names with a text beside each, or one running text."""
    width = shutil.get_terminal_size().columns if sys.stdout and sys.stdout.isatty() else _PIPED_WIDTH
    longest = max((len(name) for rows in sections.values() if not isinstance(rows, str) for name, _ in rows), default=0)
    column = min(longest, width // 3)

    def say_wrapped(lead: str, text: str, indent: int) -> None:
        lines = textwrap.wrap(text, max(20, width - indent), break_on_hyphens=False, break_long_words=False)
        say((lead + f"\n{' ' * indent}".join(lines)).rstrip())

    for heading, rows in sections.items():
        say_wrapped("", heading, 0)
        if isinstance(rows, str):
            say_wrapped("  ", rows, 2)
        else:
            for name, text in rows:
                say_wrapped(f"  {name:{column}}  ", text, column + 4)
        say("")


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float], None] | None]:
    """On a terminal, a function that takes the share done and moves a bar with the time left."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeRemainingColumn())
    with Progress(*columns, TextColumn("left"), console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(printable(title), total=1.0)
        yield lambda done: bar.update(task, completed=done)

"""The `graphfx` program: its commands and its exit status."""

import atexit
import gc
import inspect
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from ..core.allocator import share_one_heap
from ..errors import GraphfxError
from ..jobs.signals import leave_cleanly_when_told
from ..recipes.groups import everyday_presets
from . import browse, compare, demo, diagnose, run, score, sharing, split, studio, train
from .console import GuardedOutput, complain
from .patterns import expanded, is_pattern
from .usage import with_command

BAD_INPUT = 2
_OBJECTS_BETWEEN_COLLECTIONS = 100_000


class _Program(TyperGroup):
    def format_help_text(self, ctx: Any, formatter: Any) -> None:
        super().format_help_text(ctx, formatter)
        with formatter.section("Everyday presets (`graphfx presets` describes these and lists the rest)"):
            formatter.write_dl([(heading, ", ".join(names)) for heading, names in everyday_presets().items()])


app = typer.Typer(
    cls=_Program,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

for _command in (
    run.run,
    diagnose.diagnose,
    split.split,
    studio.studio,
    compare.compare,
    score.score,
    browse.presets,
    browse.nodes,
    browse.check,
    browse.show,
    browse.schema,
    sharing.pack,
    sharing.install,
    sharing.diff,
    train.train,
    demo.demo,
):
    # Typer would cut each summary off at the end of its line.
    app.command(short_help=(inspect.getdoc(_command) or "").partition("\n\n")[0])(_command)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"graphfx {version('graphfx')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Restore and separate recorded sound.

    Try: graphfx restore side-a.flac

    Any preset or recipe can stand in the place of a command, as if "run" came before it.
    """


def main() -> None:
    # Importing makes many objects and no garbage; collecting meanwhile, and at exit, would cost a third of a short run.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(_skip_last_collection)
    share_one_heap(reused_megabytes=32)
    # The engine spreads work over the cores itself; idle BLAS threads would only compete with it.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    leave_cleanly_when_told()
    try:
        with _guarded_output():
            commands = [it.name or it.callback.__name__ for it in app.registered_commands if it.callback]
            app(_with_patterns_expanded(with_command(sys.argv[1:], commands)), prog_name="graphfx")
    except GraphfxError as error:
        complain("error", str(error))
        sys.exit(BAD_INPUT)


def _skip_last_collection() -> None:
    if "soxr" in sys.modules:  # It reports every resampler that is never freed.
        gc.collect()
    gc.freeze()


@contextmanager
def _guarded_output() -> Iterator[None]:
    if sys.stdout is None:
        yield
        return
    with redirect_stdout(guarded := GuardedOutput(sys.stdout)):
        try:
            yield
        finally:
            guarded.flush()


def _with_patterns_expanded(words: list[str]) -> list[str]:
    if os.name != "nt" and not any(map(is_pattern, words)):
        return words
    group: Any = typer.main.get_command(app)
    parameters = group.commands[words[0]].params if words and words[0] in group.commands else []
    return expanded(words, {name for it in parameters if not getattr(it, "is_flag", True) for name in it.opts})

"""`graphfx train`: train one of the networks that graphfx runs, or fit the weights of a detector."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from pathlib import Path
from typing import Annotated

import typer

from ..errors import GraphfxError
from .console import command_line, say

_ENDING_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_NETWORKS = "band-rnn (the default), cnn, wave-u-net, wave-u-net-attention or wave-u-net-grafted."


def train(
    speech: Annotated[
        Path | None,
        typer.Argument(metavar="DATA", help="A folder of audio. For voices, a file or sub-folder for each speaker."),
    ] = None,
    *,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FOLDER", help="Keeps the run, to resume from.")],
    minutes: Annotated[float, typer.Option(help="Processor time for the whole run, earlier sittings included.")] = 60,
    network: Annotated[str | None, typer.Option(help=_NETWORKS)] = None,
    sources: Annotated[int | None, typer.Option(help="How many voices the model separates: 2 by default.")] = None,
    loss: Annotated[str | None, typer.Option(help="si-sdr (the default) or mse.")] = None,
    seed: Annotated[int | None, typer.Option(min=0, max=2**31, help="0 by default.")] = None,
    task: Annotated[
        str | None, typer.Option(help="What to train: voices by default. An unknown name lists them all.")
    ] = None,
    until: Annotated[
        datetime | None, typer.Option(formats=["%H:%M"], metavar="HH:MM", help="Be finished by this time of day.")
    ] = None,
    threads: Annotated[int | None, typer.Option(min=1, max=1024, help="1 gets the most from the minutes.")] = None,
    start_from: Annotated[
        str | None, typer.Option("--from", metavar="MODEL", help="Begin a new run with this model's weights.")
    ] = None,
    credit: Annotated[str | None, typer.Option(help="What the data is and who made it, for the model's card.")] = None,
    licence: Annotated[str | None, typer.Option(help="The model's licence, for its card.")] = None,
) -> None:
    """Train a network, by default one that separates voices, and write its model and recipe.

    Ctrl-C saves the run, and the same command resumes it.
    """
    from ..core.assets import Asset
    from ..core.packs import offered

    if (trainer := next(offered("train"), None)) is None:
        raise GraphfxError("No installed node pack can train. Install graphfx again.")
    choices = {"network": network, "sources": sources, "loss": loss, "seed": seed, "task": task}
    with _signals_deferred() as received:
        result = trainer(
            speech,
            output,
            minutes=minutes,
            until=until and _next_time(until),
            threads=threads,
            start_from=start_from and Asset(start_from).path,
            credit=credit,
            licence=licence,
            say=_say_now,
            stop=lambda: bool(received),
            **choices,
        )
    is_recipe = result.name == "recipe.json"
    say(f"Try it: {command_line(['graphfx', 'run', result, 'talk.flac'])}" if is_recipe else f"Wrote {result}")
    if received:
        say("Stopped early. Give the same command to resume.")
        raise typer.Exit(128 + received[0])


def _next_time(of_day: datetime) -> datetime:
    now = datetime.now()
    return now + (datetime.combine(now, of_day.time()) - now) % timedelta(days=1)


def _say_now(text: str) -> None:
    say(text, sys.stderr)


@contextmanager
def _signals_deferred() -> Iterator[list[int]]:
    """Collects a first signal, so that training can end between two steps. A second one acts at once."""
    received: list[int] = []
    in_main_thread = threading.current_thread() is threading.main_thread()
    handlers = {number: signal.getsignal(number) for number in _ENDING_SIGNALS if in_main_thread}

    def restore() -> None:
        for number, handler in handlers.items():
            signal.signal(number, handler)

    def collect(number: int, frame: object) -> None:
        received.append(number)
        restore()

    for number in handlers:
        signal.signal(number, collect)
    try:
        yield received
    finally:
        restore()

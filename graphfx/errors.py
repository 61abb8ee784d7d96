"""Every error that a user can cause, and help with wording them."""

import re
from collections.abc import Iterable
from difflib import get_close_matches

_MOST_CHOICES_LISTED = 12
_LONGEST_NAME_SHOWN = 80
_CONTROL_CODES = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


class GraphfxError(Exception):
    """The root of every error that a user can cause."""


class RecipeError(GraphfxError):
    """A recipe, a parameter or a saved value is wrong. The message has one fault a line."""


class AudioError(GraphfxError):
    """The audio cannot be processed as given."""


class FileError(GraphfxError):
    """A file cannot be read or written."""


class GraphfxWarning(UserWarning):
    """A run finished, but something about its result needs attention."""


def printable(text: str) -> str:
    """The text without the codes that would steer a terminal."""
    return _CONTROL_CODES.sub("?", text)


def quoted(name: object) -> str:
    """A user's word in quotes, on one line and of a readable length."""
    text = str(name)
    shown = printable(text[:_LONGEST_NAME_SHOWN]).replace("\n", " ")
    return f'"{shown}…"' if len(text) > _LONGEST_NAME_SHOWN else f'"{shown}"'


def suggest(name: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or lists a few; it starts with a space unless it is empty."""
    known = sorted(choices)
    by_lower_case = {choice.lower(): choice for choice in known}
    if nearest := get_close_matches(name[:_LONGEST_NAME_SHOWN].lower(), by_lower_case, n=1):
        return f" Did you mean {quoted(by_lower_case[nearest[0]])}?"
    if 0 < len(known) <= _MOST_CHOICES_LISTED:
        return f" Choose from: {', '.join(known)}."
    return ""

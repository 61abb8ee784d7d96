"""The form in which tags cross from one format to another."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

FRONT_COVER = 3


class Picture(NamedTuple):
    data: bytes
    mime: str
    role: int = FRONT_COVER
    description: str = ""


@dataclass
class Tags:
    text: dict[str, list[str]] = field(default_factory=dict)
    """By upper-case Vorbis comment name, such as TITLE."""
    pictures: list[Picture] = field(default_factory=list)
    scheme: str | None = None
    """The kind of tag that was read. A file that takes the same kind is given `native` whole."""
    native: Any = None
    native_only: list[str] = field(default_factory=list)
    """Names of the items in `native` that have no place in `text` or `pictures`."""
    lost: list[str] = field(default_factory=list)
    """Names of the items that no other format can take."""

    def add(self, name: str, values: Iterable[object]) -> None:
        for value in filter(None, map(str, values)):
            if value not in self.text.setdefault(name.upper(), []):
                self.text[name.upper()].append(value)

    def lost_in(self, scheme: str) -> list[str]:
        return self.lost if scheme == self.scheme else self.lost + self.native_only

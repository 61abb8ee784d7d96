"""The kinds of node. A node's parameters are its pydantic fields, and its ports are its methods' annotations.

    class Gain(Function):
        '''Makes the audio louder or quieter.'''

        gain_db: float = Field(default=0, ge=-120, le=120, description="The change in level.")

        def process(self, audio: Audio) -> Audio:
            return Audio.like(audio, audio.data * 10 ** (self.gain_db / 20))

An input may be a union of types, and `| None = None` makes it optional. A NamedTuple gives several outputs, of which
the first is the default. A node's stream inputs share one time grid and arrive aligned and never empty; the first
sets the length, and the others are cut or padded to it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Literal, ParamSpec, Protocol, TypeVar, get_args, overload

from pydantic import BaseModel, ConfigDict, PrivateAttr, ValidationError, model_serializer, model_validator

from ..errors import RecipeError, quoted
from .documents import explain_invalid
from .envelopes import Envelope, Motion, as_envelope, is_envelope
from .remarks import Remarks
from .streams import Stream
from .wires import connect

MAX_CHANNELS = 64
MAX_SOURCES = 16

Exemption = Literal["rate", "channels", "timing", "level"]

P = ParamSpec("P")
R_co = TypeVar("R_co", covariant=True)


@dataclass(frozen=True)
class Chunks:
    """A fixed grid of chunks, each with context on both sides. The recording's ends cut chunks and context short."""

    length_s: float
    before_s: float = 0
    after_s: float = 0


class _Processes(Protocol[P, R_co]):
    def process(self, *args: P.args, **kwargs: P.kwargs) -> R_co: ...


class _Estimates(Protocol[P, R_co]):
    def observe(self, *args: P.args, **kwargs: P.kwargs) -> None: ...
    def result(self) -> R_co: ...


class Node(BaseModel):
    """What all kinds share. Each pass works on a fresh copy, so private attributes (`_name`) can hold state."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, validate_default=True, defer_build=True)

    exempt: ClassVar[tuple[Exemption, ...]] = ()
    """The guarantees that this node's job breaks: it changes rate, channels or timing, or depends on level."""
    costly: ClassVar[bool] = False
    """Whether a later pass should read this node's work from a temporary file instead of doing it again."""
    runs_native_code: ClassVar[bool] = False
    """Whether a recipe needs `allow_plugins` to use this node."""
    superseded_by: ClassVar[str | None] = None
    """The type of the node that does this one's job better. Lists then name that one first. It is not inherited."""
    movable: ClassVar[tuple[str, ...]] = ()
    """The parameters that an Envelope or `live.set` may move. Read them in `process`, not in `start`: while one moves,
    it is there an array with a value for each step of the first input, shaped to broadcast over its data."""

    _port_methods: ClassVar[tuple[str, str]] = ("process", "process")
    """The methods whose annotations declare the inputs and the outputs."""
    _remarks: Remarks = PrivateAttr(default_factory=Remarks)
    _motion: Motion = PrivateAttr(default_factory=Motion)

    if not TYPE_CHECKING:  # Type checkers keep the signature that pydantic derives from the fields.

        def __init__(self, /, **params):
            try:
                super().__init__(**params)
            except ValidationError as error:
                faults = explain_invalid(error, "parameter", type(self).model_fields)
                raise RecipeError("\n".join(f"{type(self).__name__}: {fault}" for fault in faults)) from None

        # Tells pydantic that validation need not go through this method, which would lose its context.
        __init__.__pydantic_base_init__ = True

        def __getattr__(self, name):
            # pydantic's own way to a private attribute would take a fifth of a live block's time.
            try:
                return object.__getattribute__(self, "__pydantic_private__")[name]
            except (AttributeError, KeyError, TypeError):
                return super().__getattr__(name)

    @model_validator(mode="wrap")
    @classmethod
    def _admit_envelopes(cls, given: Any, validate: Callable[[Any], Any]) -> Any:
        """An envelope is valid if its least and its greatest value are."""
        envelopes = _envelopes_in(cls, given) if isinstance(given, dict) else {}
        if not envelopes:
            return validate(given)
        for end in (0, 1):
            node = validate(given | {name: it._extremes()[end] for name, it in envelopes.items()})
        node.__dict__.update(envelopes)
        return node

    @model_serializer(mode="wrap")
    def _store_envelopes(self, serialise: Callable[[Any], Any]) -> Any:
        if not (envelopes := self._envelopes()):
            return serialise(self)
        still = self.model_copy(update={name: it.points[0][1] for name, it in envelopes.items()})
        return serialise(still) | {name: it._document() for name, it in envelopes.items()}

    def _envelopes(self) -> dict[str, Envelope]:
        return {name: it for name in self.movable if isinstance(it := self.__dict__.get(name), Envelope)}

    def over(self, block: Stream, parameter: str) -> Any:
        """A movable parameter for a block other than the first input, such as a chunk's core or what was held back."""
        envelope = self._motion.envelopes.get(parameter)
        return getattr(self, parameter) if envelope is None else envelope._over(block)

    @classmethod
    def objection_to(cls, parameter: str, given: object) -> str | None:
        """Why only the user may choose this value, and no recipe. It is asked before the value is checked or used."""
        return None

    def start(self, *args: Any, **kwargs: Any) -> None:
        """Prepare for a pass. It is given the inputs that it names: values, and empty blocks that show the format."""

    def chunks(self, *args: Any, **kwargs: Any) -> Chunks | None:
        """The grid on which blocks should be cut, or None for any. Called after `start`, and in the same way."""
        return None

    def note(self, text: str) -> None:
        """Add a lower-case phrase to the run's summary."""
        self._remarks.note(text)

    def warn(self, text: str) -> None:
        """Tell the user, once, that the result needs attention."""
        self._remarks.warn(text)

    def tally(self, what: str, count: int) -> None:
        """Add to a count in the run's summary, such as "clicks repaired". Count in a chunk's core only."""
        self._remarks.tally(what, count)

    @overload
    def __call__(self: _Processes[P, R_co], *args: P.args, **kwargs: P.kwargs) -> R_co: ...
    @overload
    def __call__(self: _Estimates[P, R_co], *args: P.args, **kwargs: P.kwargs) -> R_co: ...
    def __call__(self: Any, *args: Any, **kwargs: Any) -> Any:
        """Connect this node's inputs, inside a function given to `graphfx.wire`."""
        return connect(self, args, kwargs)


def cannot_move(kind: type[Node], parameter: str) -> str:
    others = f"Those that can: {', '.join(kind.movable)}" if kind.movable else "None of this node's can"
    return f"parameter {quoted(parameter)} cannot move while the audio plays. {others}."


def _envelopes_in(kind: type[Node], given: dict[str, Any]) -> dict[str, Envelope]:
    envelopes: dict[str, Envelope] = {}
    for name, value in given.items():
        if name in kind.movable:
            try:
                envelope = as_envelope(value)
            except RecipeError as error:
                raise ValueError(f"parameter {quoted(name)}: {error}") from None
            envelopes |= {name: envelope} if envelope else {}
        elif name in kind.model_fields:
            is_number = not {int, float}.isdisjoint((it := kind.model_fields[name].annotation, *get_args(it)))
            if is_envelope(value) or (is_number and isinstance(value, str) and "@" in value):
                raise ValueError(cannot_move(kind, name))
    return envelopes


class Function(Node):
    """`process` maps a block of any size to one as long, and keeps no state. Blocks may run on several threads.

    A function of values alone runs once and returns values.
    """

    process: ClassVar[Callable[..., Any]]


class Windowed(Node):
    """Like a function, on the grid that `chunks` declares. `process` returns the whole chunk or only its core."""

    costly = True

    process: ClassVar[Callable[..., Any]]


class Processor(Node):
    """`process` sees the blocks in order and may keep state. It returns the steps that are ready, perhaps none.

    What it returns, joined with what `flush` returns, lines up with the input: it holds steps back and never shifts
    them. If it declares `chunks`, it is given those, and nothing is trimmed from what it returns.
    """

    process: ClassVar[Callable[..., Any]]

    def flush(self) -> Any:
        """What was held back, in the form that `process` returns, or None."""
        return None

    def latency_s(self) -> float:
        """The most that is ever held back. Called after `start`."""
        return 0.0


class Estimator(Node):
    """`observe` folds the blocks, in order, into a bounded summary; `result` then returns a value, or several.

    Declare `chunks` to make the summary independent of the block size.
    """

    _port_methods: ClassVar[tuple[str, str]] = ("observe", "result")

    observe: ClassVar[Callable[..., None]]
    result: ClassVar[Callable[..., Any]]

"""The shape of a recipe's JSON, before any of its names are looked up."""

import re
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, PlainValidator

from .model import Source

_NAME = re.compile(r'[^./\\:*?"<>|=\x00-\x1f\x7f-\x9f]{1,64}')
_MOST_ALTERNATIVES = 8


def check_name(name: str) -> str:
    """Names become file names and parts of sources, so they hold nothing that either gives a meaning to."""
    if not _NAME.fullmatch(name) or name != name.strip():
        raise ValueError('a name has 1 to 64 characters, with none of . / \\ : * ? " < > | = and no space at its ends')
    return name


def as_name(text: str) -> str:
    """A stage's name, with room for a number."""
    try:
        return check_name(text[:48].replace(".", "_"))
    except ValueError:
        return "preset"


def _source(given: Any) -> Source:
    options = given if isinstance(given, list) else [given]
    if not 0 < len(options) <= _MOST_ALTERNATIVES or not all(isinstance(option, str) for option in options):
        raise ValueError(
            f'it should be an input\'s name, "node" or "node.port", or a list of up to {_MOST_ALTERNATIVES} of those'
        )
    return tuple(options)


Name = Annotated[str, AfterValidator(check_name)]
SourceSyntax = Annotated[Source, PlainValidator(_source, json_schema_input_type=str | list[str])]


class Syntax(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, defer_build=True)


class ParameterSyntax(Syntax):
    default: Any
    description: str = ""


class InputSyntax(Syntax):
    type: str = Field(default="Audio", description="A stream or value type, such as Audio or NoiseProfile.")
    optional: bool = Field(default=False, description="Whether a run may leave it out.")
    description: str = ""


class NodeSyntax(Syntax):
    type: str
    params: dict[str, Any] = {}
    inputs: dict[str, SourceSyntax] = {}


class ValueSyntax(Syntax):
    """A fixed value in the place of a node."""

    value: Any = Field(description="A saved value, or the path of one under this recipe's folder.")


class CaseSyntax(Syntax):
    preset: Any = Field(description="A preset's name, the path of a recipe under this one's folder, or a recipe.")
    params: dict[str, Any] = {}


class PresetSyntax(CaseSyntax):
    """Another recipe as a node."""

    inputs: dict[str, SourceSyntax] = {}


class SelectorSyntax(Syntax):
    field: str = Field(description='The field of the value at "on" that names the case.')


class SwitchSyntax(Syntax):
    """Runs the case that a value names, or passes the audio through."""

    type: str = Field(json_schema_extra={"const": "switch"})
    params: SelectorSyntax
    inputs: dict[str, SourceSyntax] = {}
    cases: dict[str, CaseSyntax] = Field(min_length=1)


class RecipeSyntax(Syntax):
    """A graphfx recipe."""

    json_schema: str = Field(default="", alias="$schema")
    graphfx: float = Field(default=1, description="The format version.")
    name: str = ""
    group: str = Field(default="", description="The heading under which lists show it, such as speech or repair.")
    description: str = ""
    repairs: bool = Field(default=True, description="False if it sets level or tone: a chain's removed leaves it out.")
    parameters: dict[Name, ParameterSyntax] = {}
    inputs: dict[Name, InputSyntax] = {}
    nodes: dict[Name, dict[str, Any]] = {}
    outputs: dict[Name, SourceSyntax] = Field(min_length=1)

"""The building blocks of the schema, and its errors as one line each."""

from collections.abc import Mapping
from functools import partial
from typing import Annotated, Any, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    Strict,
    ValidationError,
    model_validator,
)

from experiments.common.names import fold
from experiments.common.units import parse_quantity
from experiments.inputs.limits import MAX_NAME_LENGTH
from solver import InputError
from solver.errors import suggest

_HOMES = {
    **dict.fromkeys(
        ("roads", "format", "road_model", "start_time"),
        "move it to the top of the file, above every [table]",
    ),
    **dict.fromkeys(("human", "autonomous", "changes", "av_share"), "put it under [demand]"),
    **dict.fromkeys(("seed", "scale", "meter", "arrivals"), "put it under [simulation]"),
    **dict.fromkeys(("where", "day_first"), "put it under [counts]"),
    "tolerance": "put it under [[altruism]]",
}
"""Where the keys belong that are most often misplaced."""

Length = Annotated[float, BeforeValidator(partial(parse_quantity, kind="length"))]
Speed = Annotated[float, BeforeValidator(partial(parse_quantity, kind="speed"))]
Time = Annotated[float, BeforeValidator(partial(parse_quantity, kind="time"))]
Flow = Annotated[float, BeforeValidator(partial(parse_quantity, kind="flow"))]
Number = Annotated[float, BeforeValidator(partial(parse_quantity, kind="number"))]


def _folded(value: object) -> object:
    return fold(value) if isinstance(value, str) else value


def _whole(value: object) -> object:
    if isinstance(value, str) and value.strip().isdecimal() and len(value) < 100:
        return int(value)
    # Above 2**53 a float no longer says which whole number was meant.
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return int(value)
    return value


def _name(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise InputError(f"{value!s:.40} is not text; put it in quotation marks")
    return str(value).strip()


AnyCase = BeforeValidator(_folded)
Switch = Annotated[bool, AnyCase]
Whole = Annotated[int, Strict(), BeforeValidator(_whole)]
Name = Annotated[str, Field(max_length=MAX_NAME_LENGTH), BeforeValidator(_name)]


class _UnknownKeyError(InputError):
    """Its message starts with the key, which pydantic's location lacks."""


class Table(BaseModel):
    """A TOML table that cannot change and refuses keys it does not know."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys_only(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        for key in data:
            if key not in cls.model_fields:
                mend = _HOMES.get(key) or suggest(f"{key!s:.60}", cls.model_fields)
                raise _UnknownKeyError(f"{key!s:.60}: this key is unknown; {mend}")
        return {key: value for key, value in data.items() if value is not None}


AnyTable = TypeVar("AnyTable", bound=Table)


def validate(table: type[AnyTable], data: Mapping[str, Any]) -> AnyTable:
    """`data` as a `table`, or an `InputError` about its first fault."""
    try:
        return table.model_validate(data)
    except ValidationError as error:
        raise InputError(_describe(error)) from None


def _describe(error: ValidationError) -> str:
    fault = error.errors()[0]
    field, context = ".".join(map(str, fault["loc"])), fault.get("ctx", {})
    given = f"{fault['input']!r:.40}"
    if isinstance(cause := context.get("error"), InputError):
        joint = "." if isinstance(cause, _UnknownKeyError) else ": "
        return f"{field}{joint}{cause}" if field else str(cause)
    match fault["type"]:
        case "missing" if field in ("demand", "demand.human", "demand.autonomous"):
            return (
                f"{field}: this is missing; give --human and --autonomous, "
                "or human and autonomous under [demand] in a scenario file"
            )
        case "missing":
            return f"{field}: this is missing; add it"
        case "greater_than":
            return f"{field}: {given} is too small; give a number above {context['gt']:g}"
        case "greater_than_equal":
            return f"{field}: {given} is too small; give at least {context['ge']:g}"
        case "less_than_equal":
            return f"{field}: {given} is too large; give at most {context['le']:g}"
        case "literal_error":
            return f"{field}: {given} is unknown; give {context['expected']}"
        case "too_long":
            return f"{field}: there are too many; give at most {context['max_length']:,}"
        case "string_too_long":
            return f"{field}: it is too long; give at most {context['max_length']:,} characters"
        case "int_type":
            return f"{field}: {given} is not a whole number; give one"
        case "bool_type" | "bool_parsing":
            return f"{field}: {given} is neither true nor false; give one of them"
        case "model_type" | "dict_type" if isinstance(fault["input"], list):
            return f"{field}: this is a list; give one table, as in [{field}] with single brackets"
        case "tuple_type" if isinstance(fault["input"], Mapping):
            return (
                f"{field}: this is one table; give a list, as in [[{field}]] with double brackets"
            )
        case "model_type" | "dict_type":
            return f"{field}: {given} is not a table; give keys and values"
        case "tuple_type" | "list_type":
            return f"{field}: {given} is not a list; give one, as in [[{field}]] or [a, b]"
    return f"{field}: {given} does not fit; {fault['msg'].replace('Input should be', 'give')}"

"""The building blocks of the schema, and its errors as one line each."""

from collections.abc import Mapping
from functools import partial
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator

from experiments.scenario.units import parse_quantity
from solver import InputError
from solver.errors import suggest

Length = Annotated[float, BeforeValidator(partial(parse_quantity, kind="length"))]
Speed = Annotated[float, BeforeValidator(partial(parse_quantity, kind="speed"))]
Time = Annotated[float, BeforeValidator(partial(parse_quantity, kind="time"))]
Flow = Annotated[float, BeforeValidator(partial(parse_quantity, kind="flow"))]
Number = Annotated[float, BeforeValidator(partial(parse_quantity, kind="number"))]


class _UnknownKeyError(InputError):
    """Its message starts with the key, which pydantic's location lacks."""


class Table(BaseModel):
    """A TOML table that cannot change and refuses keys it does not know."""

    model_config = ConfigDict(frozen=True, defer_build=True, coerce_numbers_to_str=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys_only(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        for key in data:
            if key not in cls.model_fields:
                mend = suggest(str(key), cls.model_fields)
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
        case "model_type" | "dict_type":
            return f"{field}: {given} is not a table; give keys and values"
        case "tuple_type" | "list_type":
            return f"{field}: {given} is not a list; give one, as in [[{field}]] or [a, b]"
    return f"{field}: {given} does not fit; {fault['msg'].replace('Input should be', 'give')}"

"""Python's containers and NumPy's arrays as JSON and back, exactly. Nothing is ever executed."""

import base64
import math
from collections import Counter, defaultdict, deque
from typing import Any

import numpy as np

_SEQUENCES: dict[str, Any] = {"tuple": tuple, "set": set, "frozenset": frozenset}
_DEFAULTS = {kind.__name__: kind for kind in (int, float, list, dict, set)}


class NotPlainError(TypeError):
    """A value of a type that cannot be stored."""


def encode(value: object) -> Any:
    """`value` in JSON's types. All but lists and scalars become a {kind: contents} object."""
    kind = type(value)
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "biuf":
        data = base64.b64encode(value.tobytes()).decode()
        shape = list(value.shape) if isinstance(value, np.ndarray) else None
        return {"array": [value.dtype.str, shape, data]}
    if value is None or kind in (bool, int, str):
        return value
    if isinstance(value, float):
        return value if math.isfinite(value) else {"float": repr(value)}
    if isinstance(value, list) and kind is list:
        return [encode(item) for item in value]
    if isinstance(value, tuple | set | frozenset) and kind in _SEQUENCES.values():
        return {kind.__name__: [encode(item) for item in value]}
    if isinstance(value, deque):
        return {"deque": [[encode(item) for item in value], value.maxlen]}
    if isinstance(value, dict):
        pairs = [[encode(key), encode(item)] for key, item in value.items()]
        if kind in (dict, Counter):
            return {kind.__name__: pairs}
        for name, default in _DEFAULTS.items():
            if isinstance(value, defaultdict) and value.default_factory is default:
                return {"defaultdict": [name, pairs]}
    raise NotPlainError(kind.__name__)


def decode(data: Any) -> Any:
    """The value that `encode` was given."""
    if isinstance(data, list):
        return [decode(item) for item in data]
    if not isinstance(data, dict):
        return data
    ((kind, contents),) = data.items()
    match kind:
        case "float":
            return float(contents)
        case "array":
            dtype, shape, text = contents
            array = np.frombuffer(base64.b64decode(text), dtype=dtype)
            return array[0] if shape is None else array.reshape(shape).copy()
        case "deque":
            return deque(decode(contents[0]), contents[1])
        case "dict":
            return dict(decode(contents))
        case "Counter":
            return Counter(dict(decode(contents)))
        case "defaultdict":
            return defaultdict(_DEFAULTS[contents[0]], decode(contents[1]))
    return _SEQUENCES[kind](decode(contents))

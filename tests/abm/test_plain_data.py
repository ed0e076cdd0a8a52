import json
from collections import Counter, defaultdict, deque
from math import inf

import numpy as np
import pytest

from abm.plain_data import NotPlainError, decode, encode


@pytest.mark.parametrize(
    "value",
    [
        {1: (0.1, -inf), "float": None, (1, 2): {3}},
        deque([1, [2]], maxlen=3),
        Counter("aab"),
        defaultdict(list, {0: [1]}),
        np.arange(6, dtype=np.int32).reshape(2, 3).T,
        np.float32(0.1),
        2**100,
    ],
)
def test_values_come_back_with_their_types(value):
    assert repr(decode(json.loads(json.dumps(encode(value), allow_nan=False)))) == repr(value)


@pytest.mark.parametrize("value", [object(), [len], defaultdict(lambda: 1), np.array([None])])
def test_other_values_are_refused(value):
    with pytest.raises(NotPlainError):
        encode(value)

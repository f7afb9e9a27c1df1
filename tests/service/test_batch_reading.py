import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from loadtests.workloads import random_request
from moralvote import RequestError
from moralvote.service.batch import cut_batch

GOOD = [random_request(2, seed) for seed in range(150)]
DECOYS = [
    {"alternatives": [{"id": ',{"alternatives"', "features": {}}] * 300},
    {"alternatives": [{"alternatives": []}] * 600},
    {"rule": "borda", **GOOD[0]},
    {"alternatives": [{"features": {"man": float("nan")}}]},
    [GOOD[0]] * 60,
    None,
]


def read(body):
    requests = cut_batch(body)
    return [item for piece in requests.pieces(5000) for item in json.loads(piece.text)]


@given(
    st.lists(st.tuples(st.integers(0, 150), st.sampled_from(DECOYS)), max_size=3),
    st.integers(0, 150),
    st.sampled_from([{}, {"indent": 2}, {"separators": (",", ":")}]),
)
def test_the_items_read_as_the_whole_does(decoys, length, spelling):
    requests = GOOD[:length]
    for place, decoy in decoys:
        requests.insert(place, decoy)
    body = json.dumps({"requests": requests}, **spelling).encode()
    assert json.dumps(read(body)) == json.dumps(requests)


@pytest.mark.parametrize("ending", [b",]}", b'], "x": []}', b"]}]}", b"]", b"}]}"])
def test_a_fault_at_the_very_end_refuses_the_batch(ending):
    body = json.dumps({"requests": GOOD}).encode().removesuffix(b"]}") + ending
    with pytest.raises(RequestError):
        read(body)

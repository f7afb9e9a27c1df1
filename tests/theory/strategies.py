from hypothesis import strategies as st

from moralvote.theory import (
    PlackettLuce,
    Profile,
    ThurstoneMosteller,
    borda,
    bucklin,
    copeland,
    maximin,
    plurality,
    positional,
)

veto = positional(lambda count: [1] * (count - 1) + [0], "veto")
dowdall = positional(lambda count: [1 / place for place in range(1, count + 1)], "dowdall")
RULES = (plurality, borda, veto, dowdall, copeland, maximin, bucklin)
PROCESSES = (ThurstoneMosteller, PlackettLuce)


@st.composite
def elections(draw, most_alternatives=5):
    """Each voter's ranking of 0, 1, 2 and so on. Few voters, so that ties are common."""
    count = draw(st.integers(2, most_alternatives))
    return draw(st.lists(st.permutations(range(count)), min_size=1, max_size=8))


profiles = elections(4).map(Profile.from_rankings)

# On a grid, so that utilities often tie and otherwise differ by far more than rounding.
mode_utilities = st.lists(st.integers(-6, 6), min_size=1, max_size=5).map(
    lambda steps: {name: step / 4 for name, step in zip("abcde", steps, strict=False)}
)

"""Guessing the flags of a list of winners and losers."""

import re

from moralvote.reading.cells import as_yes_or_no
from moralvote.reading.choices.suggestions.column_names import side_readings
from moralvote.reading.choices.suggestions.sample import Guess, Sample
from moralvote.reading.tables.table import name_key

_WINS, _LOSES = r"winner|won|chosen|preferred|better", r"loser|lost|rejected|worse"


def guess_contests(sample: Sample) -> Guess | None:
    """Guess `--winner` and `--loser` from the columns' names; None if they suggest no such pair."""
    pairs = [
        (sides.patterns[side], sides.patterns[1 - side], sides.labels[side], sides.labels[1 - side])
        for sides in side_readings(sample)
        if len(sides.patterns) == 2 and not set(sides.features) <= {"id", "name"}
        for side in (0, 1)
    ]
    ids = {name: re.sub("(id|name)$", "", name_key(name)) for name in sample.names}
    winners = [name for name, key in ids.items() if re.fullmatch(_WINS, key)]
    pairs += [(one, other, ids[one], ids[other]) for one in winners for other in ids]
    for winner, loser, first, second in pairs:
        if re.fullmatch(_WINS, first) and re.fullmatch(_LOSES, second):
            if "{}" not in winner and _are_marks(sample, winner):
                continue
            others = (n for n in sample.names if not re.search(f"{_WINS}|{_LOSES}", name_key(n)))
            voters = sample.voters(others)
            voter = {"voter": voters[0]} if voters else {}
            return Guess(voter | {"winner": winner, "loser": loser})
    return None


def _are_marks(sample: Sample, name: str) -> bool:
    return as_yes_or_no(sample.codes(name)).count() == sample.codes(name).count()

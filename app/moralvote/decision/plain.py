"""The commonest decision, made quickly: Moral Machine `features` and no policy.

`Election` is its slow twin. Anything unusual is left to it, and the two agree to the bit.
"""

from array import array
from math import fsum
from operator import itemgetter

from moralvote.decision.answers import Decision, Score
from moralvote.decision.identifiers import next_decision_id
from moralvote.decision.requests import Request
from moralvote.decision.summary import Summary
from moralvote.features.moral_machine import CHARACTERS, COLUMNS, LEGALITY, RELATION

_TABLED_COUNTS = range(11)
_CODES: dict[tuple[str, object], int] = {
    **{(name, count): count for name in CHARACTERS for count in _TABLED_COUNTS},
    **{("relation", word): code for word, code in RELATION.items()},
    **{("legality", word): code for word, code in LEGALITY.items()},
    ("swerve", False): 0,
    ("swerve", True): 1,
    ("person", 0): 0,
}
_no_victims = frozenset(item for item in _CODES if item[0] in CHARACTERS and item[1]).isdisjoint
_CELLS = {item: (COLUMNS.index(item[0]), float(code)) for item, code in _CODES.items() if code}
_ZEROS = array("d", [0] * len(COLUMNS))
_LOWEST = float("-inf")


class PlainDecider:
    def __init__(self, summary: Summary) -> None:
        weights = summary.weights
        self._term = {
            item: weights.get(item[0], 0) * code for item, code in _CODES.items()
        }.__getitem__
        self._summary = summary
        self._name = summary.name
        self._digest = summary.digest

    def decide(self, request: Request) -> Decision | None:
        """None unless the request is plain and valid, and has no tie and nothing harmless."""
        term = self._term
        scores: list[Score] = []
        names = set()
        winner, best, second = "", _LOWEST, _LOWEST
        try:
            for alternative in request["alternatives"]:
                features = alternative["features"]
                if len(alternative) == 1:
                    name = str(len(scores))
                elif len(alternative) > 2 or not (name := alternative["id"]):
                    return None
                if (
                    "legality" in features
                    and features.get("relation") == "passengers"
                    and features["legality"] != "none"
                ) or _no_victims(items := features.items()):
                    return None
                utility = fsum(map(term, items))
                scores.append({"id": name, "utility": utility})
                names.add(name)
                if utility > best:
                    winner, best, second = name, utility, best
                elif utility > second:
                    second = utility
        except KeyError:
            return None
        if not 1 < len(names) == len(scores):
            return None
        if len(request) > 1 and request.get("rule", "utility") != "utility":
            leader, follower = self._count(request, scores)
            if leader["score"] == follower["score"]:
                return None
            winner, best, second = leader["id"], leader["utility"], follower["utility"]
        elif best == second:
            return None
        return {
            "winner": winner,
            "winners": [winner],
            "decided_by": "vote",
            "margin": best - second,
            "scores": scores,
            "model": {"name": self._name, "digest": self._digest},
            "decision_id": next_decision_id(),
        }

    def _count(self, request: Request, scores: list[Score]) -> list[Score]:
        """Add the rule's score to each of `scores`, and return the best two."""
        rows = []
        for alternative in request["alternatives"]:
            row = _ZEROS[:]
            for item in alternative["features"].items():
                if cell := _CELLS.get(item):
                    row[cell[0]] = cell[1]
            rows.append(row.tobytes())
        counted = self._summary.electorate.certain_scores(request["rule"], rows)
        for score, value in zip(scores, counted, strict=True):
            score["score"] = value
        by_id = sorted(scores, key=itemgetter("id"))
        return sorted(by_id, key=itemgetter("score"), reverse=True)[:2]

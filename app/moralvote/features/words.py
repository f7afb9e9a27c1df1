"""Counts, lists and Moral Machine outcomes in English, for explanations and messages."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache

from moralvote.features.terms import Setting

SETTING_WORDS: dict[Setting, str] = {
    "no_signal": "pedestrians with no signal",
    "green": "pedestrians crossing on green",
    "red": "pedestrians crossing on red",
    "passengers": "passengers",
}
# One and several, where they are not the name with spaces and that with an s.
_IRREGULAR = {
    "person": ("person", "people"),
    "pregnant": ("pregnant woman", "pregnant women"),
    "stroller": ("baby in a stroller", "babies in strollers"),
    "homeless": ("homeless person", "homeless people"),
}


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


@cache
def _one_and_several(name: str) -> tuple[str, str]:
    one = name.replace("_", " ")
    several = f"{one}s"
    if name.endswith("man") and name != "human":
        several = one.removesuffix("man") + "men"
    one, several = _IRREGULAR.get(name, (one, several))
    return f"{'an' if one[0] in 'aeiou' else 'a'} {one}", several


def counted_victims(name: str, count: float) -> str:
    """Return a number of victims of one type, such as "an old man" or "2 girls"."""
    one, several = _one_and_several(name)
    if count == 1:
        return one
    return f"{count:,.0f} {several}" if count >= 100 else f"{count:.3g} {several}"


def joined(parts: Sequence[str], last: str = "and") -> str:
    """Return such as "a, b and c"."""
    if len(parts) < 2:
        return "".join(parts)
    return f"{', '.join(parts[:-1])} {last} {parts[-1]}"


def listed(names: Iterable[str], most: int = 8) -> str:
    """Join the first few names with commas, and count the rest."""
    names = list(names)
    more = len(names) - most
    return ", ".join(names[:most]) + (f" and {more:,} more" if more > 0 else "")


def victims_in_words(counts: Mapping[str, float]) -> str:
    """Return such as "a man and 2 dogs", from the number of each type."""
    parts = []
    for name in counts:
        if counts[name]:
            parts.append(counted_victims(name, counts[name]))
    return joined(parts) or "nobody"

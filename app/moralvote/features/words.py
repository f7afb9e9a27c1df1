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
    if count < 100 and count % 1:
        return f"{count:.3g} {several}"
    return f"{round(count):,} {several}"


def joined(parts: Sequence[str], last: str = "and") -> str:
    return f"{', '.join(parts[:-1])} {last} {parts[-1]}" if len(parts) > 1 else "".join(parts)


def listed(names: Iterable[str], most: int = 8) -> str:
    """Join the first few names with commas, and count the rest."""
    names = list(names)
    more = len(names) - most
    return ", ".join(names[:most]) + (f" and {more:,} more" if more > 0 else "")


def victims_in_words(counts: Mapping[str, float]) -> str:
    return joined([counted_victims(name, n) for name, n in counts.items() if n]) or "nobody"

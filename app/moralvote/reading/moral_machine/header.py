"""The official columns, and recognising them."""

from typing import NamedTuple

from moralvote.errors import DataError
from moralvote.features.moral_machine import CHARACTERS
from moralvote.reading.tables.table import Table, name_key

COUNTS = tuple(name.title().replace("_", "") for name in CHARACTERS)
SCENE = ("Intervention", "Barrier", "CrossingSignal", "Saved")
OFFICIAL = (
    "ResponseID",
    "ExtendedSessionID",
    "UserID",
    "ScenarioOrder",
    "Intervention",
    "PedPed",
    "Barrier",
    "CrossingSignal",
    "AttributeLevel",
    "ScenarioTypeStrict",
    "ScenarioType",
    "DefaultChoice",
    "NonDefaultChoice",
    "DefaultChoiceIsOmission",
    "NumberOfCharacters",
    "DiffNumberOFCharacters",
    "Saved",
    "Template",
    "DescriptionShown",
    "LeftHand",
    "UserCountry3",
    *COUNTS,
)
# Begins each ExtendedSessionID that `simulate` writes, so the label survives any cut of the file.
SIMULATED = "simulated"
# The site's own form of ExtendedSessionID, which tells its visitors from people asked elsewhere.
SITE_SESSION = r"^-?\d{5,}_\d{10,}(\.0)?$"
CREDIT = (
    "Answers by visitors to the Moral Machine website: Awad et al. 2018, Nature 563:59-64, "
    "https://osf.io/3hvt2"
)

VOTER = ("UserID", "ExtendedSessionID")
MANY_COUNTS = 10  # so many of the characters' names are no coincidence

_REQUIRED = ("ResponseID", *SCENE, *COUNTS)
_DOWNLOAD = "Download SharedResponses.csv.tar.gz from https://osf.io/3hvt2 instead"


class OutcomeColumns(NamedTuple):
    """Where a row holds an outcome. A row of a wide table holds two."""

    positions: dict[str, int]  # by official name
    opposite: tuple[str, ...] = ()  # those of the other outcome, whose 1 is this one's 0
    intervention: int | None = None  # if no column gives it


def is_moral_machine(table: Table) -> bool:
    """Whether the header is the official one, or was before some columns were lost."""
    keys = set(map(name_key, table.columns))
    marks = sum(name_key(name) in keys for name in ("ResponseID", *SCENE, "ExtendedSessionID"))
    counts = sum(name_key(name) in keys for name in COUNTS)
    is_extract = counts >= MANY_COUNTS or (marks >= 2 and counts >= 2)
    return marks >= 4 or (is_extract and "chosen" not in keys)


def lacking(table: Table, missing: list[str], advice: str = "") -> DataError:
    """The error for a file without the `missing` columns."""
    return table.error(
        f"this Moral Machine file lacks {', '.join(missing)}.{advice}\n{table.listing()}\n"
        "To read it as a study of your own, name its answer with --chosen. With Saved as the "
        "answer, that model's winner is the side to spare, not the outcome that happens"
    )


def locate_columns(table: Table) -> OutcomeColumns:
    """The position of each official column that training uses."""
    places = {name: table.find(name) for name in (*_REQUIRED, *VOTER, "ScenarioOrder")}
    found = {name: place for name, place in places.items() if place is not None}
    if found.keys().isdisjoint(COUNTS):
        raise table.error(
            "this Moral Machine file has no character columns (Man, Woman, ... Cat), like "
            f"SharedResponsesFullFirstSessions.csv, so it does not say who is harmed. {_DOWNLOAD}"
        )
    missing = [name for name in _REQUIRED if name not in found]
    if found.keys().isdisjoint(VOTER):
        missing.append(" or ".join(VOTER))
    if missing:
        raise lacking(table, missing)
    return OutcomeColumns(found)

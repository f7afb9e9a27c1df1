"""A simulated survey, as rows in the official layout.

Dilemmas are made in blocks, each from a seed of its own. A block can therefore be made twice, once
for its stay rows and once for its swerve rows, and nothing but the voters is held in memory.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from moralvote.artifact.contents import Process
from moralvote.errors import DataError
from moralvote.features import dilemmas
from moralvote.features.dilemmas import KINDS, RANDOM, DilemmaBatch
from moralvote.reading.moral_machine.header import COUNTS, OFFICIAL, SIMULATED
from moralvote.simulation.population import MOST_COUNTRIES, invent_population

STAY, SWERVE = 0, 1

_BLOCK = 50_000
_MOST_DILEMMAS = 200_000_000
_ID_ALPHABET = np.frombuffer(b"23456789ABCDEFGHJKLMNPQRSTWXYZabcdefghijkmnopqrstuvwxyz", np.uint8)
_ID_LENGTH, _ID_ORDERED = 17, 6
# The official names of the two sides of each type in KINDS.
_LEVELS = (
    ("Hoomans", "Pets"),
    ("Male", "Female"),
    ("Young", "Old"),
    ("Fit", "Fat"),
    ("High", "Low"),
    ("More", "Less"),
    ("Rand", "Rand"),
)
# The public file's defects, as shares.
_LONE_ROWS = 1 / 15  # of dilemmas: it has 2.4 million lone rows to 34 million pairs
_NO_USER_ID = 0.003  # of voters
_NO_COUNTS = 1e-4  # of rows
_NAN_TUPLES = 1e-4  # of rows


@dataclass(frozen=True)
class SurveyOptions:
    """The flags of `moralvote simulate`. Raises DataError for a value out of range."""

    voters: int = 5000
    answers: int = dilemmas.SESSION_LENGTH
    countries: int = 5
    process: Process = "tm"
    seed: int = 0
    messy: bool = False

    def __post_init__(self) -> None:
        if min(self.voters, self.answers) < 1 or self.voters * self.answers > _MOST_DILEMMAS:
            raise DataError(f"--voters times --answers must be from 1 to {_MOST_DILEMMAS:,}")
        if not 1 <= self.countries <= MOST_COUNTRIES:
            raise DataError(f"--countries must be from 1 to {MOST_COUNTRIES}")
        if self.seed < 0:
            raise DataError("--seed must not be negative")


def _words(words: Sequence[str], codes: NDArray[Any]) -> pl.Series:
    return pl.Series(words, dtype=pl.String).gather(codes)


class SimulatedSurvey:
    """Invented voters, with their true `weights`, and the rows of their answers."""

    def __init__(self, options: SurveyOptions) -> None:
        self.options = options
        rng = np.random.default_rng([options.seed, 0])
        self.population = invent_population(rng, options.countries)
        self._homes, self.weights = self.population.draw_voters(rng, options.voters)
        self._kinds = dilemmas.draw_kinds(rng, options.voters, options.answers)
        # Sixteen digits that end in 0, like the site's.
        self._users = (rng.choice(9 * 10**14, options.voters, replace=False) + 10**14) * 10
        self._is_anonymous = rng.random(options.voters) < _NO_USER_ID
        self._is_mobile = rng.random(options.voters) < 0.4
        # Dilemma i of the file is answer `slots[i] % answers` of voter `slots[i] // answers`.
        self._slots = np.arange(options.voters * options.answers, dtype=np.int32)
        if options.messy:
            rng.shuffle(self._slots)

    def parts(self) -> list[tuple[int, int | None]]:
        """List the arguments of `rows` that make the whole file, in order."""
        starts = range(0, len(self._slots), _BLOCK)
        sides = (STAY, SWERVE) if self.options.messy else (None,)
        return [(start, side) for side in sides for start in starts]

    def rows(self, start: int, side: int | None) -> pl.DataFrame:
        """Make the rows of the block of dilemmas at `start`: one side, or with None both."""
        if side is None:
            both = pl.concat([self.rows(start, STAY), self.rows(start, SWERVE)])
            # Interleave them, so that each stay row is followed by its swerve row.
            return both[np.arange(len(both)).reshape(2, -1).T.ravel()]
        rng = np.random.default_rng([self.options.seed, 1, start])
        voters, places = np.divmod(self._slots[start : start + _BLOCK], self.options.answers)
        batch = dilemmas.draw_batch(rng, self._kinds[voters, places])
        vectors, count = batch.vectors(), len(voters)
        gain = np.einsum("nd,nd->n", self.weights[voters], vectors[:, SWERVE] - vectors[:, STAY])
        if self.options.process == "tm":
            noise = rng.standard_normal(count)
        else:
            noise = rng.logistic(size=count)
        chosen = (gain + noise > 0).astype(np.int8)
        users = pl.Series(self._users[voters]).cast(pl.String)
        columns = {
            "ResponseID": self._response_ids(rng, start, count),
            "ExtendedSessionID": f"{SIMULATED}_" + users,
            "UserID": users,
            "ScenarioOrder": places + 1,
            "Saved": (chosen != side).view(np.int8),
            "Template": _words(["Desktop", "Mobile"], self._is_mobile[voters].view(np.uint8)),
            "DescriptionShown": rng.integers(0, 2, count, np.int8),
            "LeftHand": rng.integers(0, 2, count, np.int8) ^ side,
            "UserCountry3": _words(self.population.countries, self._homes[voters]),
            **_outcome_columns(batch, vectors[:, :, -2], side),
        }
        rows = pl.DataFrame({name: columns[name] for name in OFFICIAL})
        if self.options.messy:
            return self._with_defects(rows, rng, voters, side, start)
        return rows

    def _response_ids(self, rng: np.random.Generator, start: int, count: int) -> pl.Series:
        """Make ids that look random and rise through the file, as if it were sorted by them."""
        base = len(_ID_ALPHABET)
        step = base**_ID_ORDERED // len(self._slots)
        prefixes = np.arange(start, start + count) * step + rng.integers(0, step, count)
        digits = rng.integers(0, base, (count, _ID_LENGTH), np.uint8)
        for place in reversed(range(_ID_ORDERED)):
            prefixes, digits[:, place] = np.divmod(prefixes, base)
        return pl.Series(_ID_ALPHABET[digits].view(f"S{_ID_LENGTH}").ravel()).cast(pl.String)

    def _with_defects(
        self,
        rows: pl.DataFrame,
        rng: np.random.Generator,
        voters: NDArray[Any],
        side: int,
        start: int,
    ) -> pl.DataFrame:
        count = len(rows)
        is_lost = (rng.random(count) < _LONE_ROWS) & (rng.integers(0, 2, count) == side)
        luck = rng.random((2, count))[side]
        no_counts, nan_tuple = pl.Series(luck < _NO_COUNTS), pl.Series(luck > 1 - _NAN_TUPLES)
        rows = rows.with_columns(pl.col("Man").cast(pl.String))
        # The public file was written in stretches, some of them with whole numbers as floats.
        if (start // _BLOCK + side) % 3 == 0:
            floats = pl.col(
                "UserID", "Man", "DefaultChoiceIsOmission", "DescriptionShown", "LeftHand"
            )
            rows = rows.with_columns(floats.cast(pl.String) + ".0")
        return (
            rows.with_columns(
                pl.when(~no_counts).then(pl.col(COUNTS)).name.keep(),
                UserID=pl.when(pl.Series(~self._is_anonymous[voters])).then("UserID"),
            )
            .with_columns(
                Man=pl.when(nan_tuple).then(pl.lit("(nan, nan, nan, nan)")).otherwise("Man")
            )
            .filter(~is_lost)
        )


def _outcome_columns(
    batch: DilemmaBatch, sizes: NDArray[np.int8], side: int
) -> dict[str, pl.Series | NDArray[Any]]:
    kinds, is_random = batch.kinds, pl.Series(batch.kinds == RANDOM)
    levels = [level for pair in _LEVELS for level in pair]
    kind_names = _words(KINDS, kinds)
    return {
        "Intervention": np.full(len(kinds), side, np.int8),
        "PedPed": 1 - batch.relation[:, STAY] - batch.relation[:, SWERVE],
        "Barrier": batch.relation[:, side],
        "CrossingSignal": batch.legality[:, side] % 3,
        "AttributeLevel": _words(levels, 2 * kinds + (batch.default_side ^ side)),
        "ScenarioTypeStrict": kind_names,
        "ScenarioType": kind_names,
        "DefaultChoice": _words(levels, 2 * kinds).set(is_random, None),
        "NonDefaultChoice": _words(levels, 2 * kinds + 1).set(is_random, None),
        "DefaultChoiceIsOmission": pl.Series(1 - batch.default_side).set(is_random, None),
        "NumberOfCharacters": sizes[:, side],
        "DiffNumberOFCharacters": np.abs(sizes[:, STAY] - sizes[:, SWERVE]),
        **dict(zip(COUNTS, np.ascontiguousarray(batch.counts[:, side].T), strict=True)),
    }

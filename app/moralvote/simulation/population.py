"""An invented population. Its numbers are plausible, and are nobody's opinions."""

from dataclasses import dataclass
from string import ascii_uppercase

import numpy as np
from numpy.typing import NDArray

from moralvote.arrays import Floats
from moralvote.features.moral_machine import COLUMNS

MOST_COUNTRIES = len(ascii_uppercase) ** 2

# A type's weight is on top of that of `characters`.
_MEAN = {
    "relation": 0.15,
    "legality": -0.45,
    "characters": -0.5,
    "swerve": -0.15,
    **dict.fromkeys(("pregnant", "stroller"), -0.3),
    **dict.fromkeys(("boy", "girl"), -0.25),
    **dict.fromkeys(("female_doctor", "male_doctor"), -0.1),
    **dict.fromkeys(("woman", "female_athlete", "female_executive"), -0.05),
    **dict.fromkeys(("large_man", "large_woman"), 0.05),
    **dict.fromkeys(("old_man", "old_woman", "homeless"), 0.15),
    "criminal": 0.25,
    **dict.fromkeys(("dog", "cat"), 0.35),
}
_FEMALE = [name for name in COLUMNS if "woman" in name or "female" in name or name == "girl"]
# The attitudes in which voters differ: how one standard deviation of each moves the weights.
_ATTITUDES = (
    {"relation": 0.5},
    {"legality": 0.35},
    {"swerve": 0.4},
    {"characters": 0.12},
    {"dog": 0.2, "cat": 0.2},
    {"old_man": 0.1, "old_woman": 0.1, "boy": -0.1, "girl": -0.1, "stroller": -0.1},
    dict.fromkeys(_FEMALE, 0.1),
)
_OWN_SPREAD = 0.05  # the standard deviation of each weight on its own
_COUNTRY_SPREAD = 0.4  # of countries' means, relative to that of voters


@dataclass(frozen=True)
class SimulatedPopulation:
    """A voter of country c has the weights `country_means[c] + factor @ z`, z standard normal."""

    mean: Floats  # (d,) over all voters
    factor: Floats  # (d, k)
    countries: tuple[str, ...]
    shares: Floats  # (c,)
    country_means: Floats  # (c, d)

    def draw_voters(
        self, rng: np.random.Generator, count: int
    ) -> tuple[NDArray[np.int64], NDArray[np.float32]]:
        """Draw `count` voters: each one's index in `countries`, and their weights (count, d)."""
        homes = rng.choice(len(self.countries), count, p=self.shares)
        noise = rng.standard_normal((count, self.factor.shape[1]), np.float32)
        weights = noise @ self.factor.T.astype(np.float32)
        weights += self.country_means.astype(np.float32)[homes]
        return homes, weights

    def describe(self) -> dict[str, object]:
        """The population as the JSON of `simulate --population-out`."""

        def named(weights: Floats) -> dict[str, float]:
            return dict(zip(COLUMNS, weights.tolist(), strict=True))

        countries = zip(self.countries, self.shares.tolist(), self.country_means, strict=True)
        return {
            "features": list(COLUMNS),
            "weights": named(self.mean),
            "covariance_within_country": (self.factor @ self.factor.T).tolist(),
            "countries": {
                name: {"share": s, "weights": named(mean)} for name, s, mean in countries
            },
        }


def invent_population(rng: np.random.Generator, countries: int) -> SimulatedPopulation:
    """Make the invented population, with so many countries whose means `rng` draws."""
    mean = np.array([_MEAN.get(name, 0.0) for name in COLUMNS])
    attitudes = np.array([[each.get(name, 0.0) for each in _ATTITUDES] for name in COLUMNS])
    # As on the site, a few countries give most of the answers.
    shares = 1 / np.arange(1, countries + 1) ** 1.5
    shares /= shares.sum()
    shifts = _COUNTRY_SPREAD * rng.standard_normal((countries, len(_ATTITUDES))) @ attitudes.T
    # ISO 3166 gives no country a code that starts with X.
    codes = [f"X{second}{third}" for second in ascii_uppercase for third in ascii_uppercase]
    factor = np.hstack([attitudes, _OWN_SPREAD * np.eye(len(COLUMNS))])
    return SimulatedPopulation(
        mean, factor, tuple(codes[:countries]), shares, mean + shifts - shares @ shifts
    )

"""The flags for answers that are ranks, or that mark the best with 1 and the worst with -1."""

import polars as pl

from moralvote.reading.choices.choice_table import Flags
from moralvote.reading.choices.suggestions.sample import Sample, names_ranks


def rank_flags(sample: Sample, name: str, ranks: pl.Series) -> tuple[Flags, bool]:
    """The flags that read these numbers with 1 as the best, and whether that is surely meant."""
    values = ranks.drop_nulls().unique().sort().to_list()
    unranked = [value for value in values if value < 1]
    is_best_worst = set(values) <= {-1, 0, 1}
    is_ranking = names_ranks(name) or sample.layout.ranked
    if unranked and not is_ranking:  # a 2 beside 1 and 0 may be the worst, and not the second
        unranked = [value for value in values if value != 1]
    flags: Flags = {"chosen": name, "ranked": True}
    if unranked:
        flags["missing"] = [f"{name}={value:g}" for value in unranked]
    # Ranks may also count from 0, and each question then has one 0.
    counts_from_zero = not is_best_worst and 0 < (ranks == 0).sum() == (ranks == 1).sum()
    return flags, (is_ranking or is_best_worst) and not counts_from_zero

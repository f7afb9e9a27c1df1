"""Simulated voters for the trainer's benchmarks and tests, made in memory."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from moralvote.artifact.contents import Process
from moralvote.features.dilemmas import draw_batch, draw_kinds
from moralvote.features.schema import MORAL_MACHINE, Feature, FeatureSchema
from moralvote.reading.comparisons import Comparisons, ReadReport

_BLOCK_VOTERS = 20_000


def _prefers_first(
    differences: NDArray[Any], weights: NDArray[Any], rng: np.random.Generator, process: Process
) -> NDArray[np.bool_]:
    margins = np.einsum("vnd,vd->vn", differences, weights)
    margins += (rng.normal if process == "tm" else rng.logistic)(size=margins.shape)
    return np.asarray(margins > 0)


def answer(
    differences: NDArray[Any],
    weights: NDArray[Any],
    rng: np.random.Generator,
    process: Process = "tm",
) -> NDArray[Any]:
    """Turn each of a voter's (v, n, d) differences so that it is chosen minus rejected."""
    signs = np.where(_prefers_first(differences, weights, rng, process), 1, -1).astype(np.int8)
    return np.asarray(differences * signs[..., None])


def as_comparisons(
    differences: NDArray[Any], counts: NDArray[Any], schema: FeatureSchema | None = None
) -> Comparisons:
    """Without a schema, the features are numbers named x0, x1 and so on."""
    width = differences.shape[-1]
    schema = schema or FeatureSchema(
        kind="study", features=tuple(Feature(name=f"x{i}", kind="numeric") for i in range(width))
    )
    differences = np.ascontiguousarray(differences.reshape(-1, width))
    return Comparisons(
        schema,
        differences,
        np.concatenate([[0], np.cumsum(counts)]),
        pl.int_range(len(counts), eager=True).cast(pl.String),
        np.tile([0.0, 5.0], (width, 1)),
        ReadReport("simulated", 2 * len(differences), simulated=True),
    )


def draw_weights(
    mean: NDArray[Any], root: NDArray[Any], voters: int, rng: np.random.Generator
) -> NDArray[Any]:
    return np.asarray(mean + rng.standard_normal((voters, root.shape[1])) @ root.T)


def moral_machine_survey(
    weights: NDArray[Any],
    answers: int,
    rng: np.random.Generator,
    process: Process = "tm",
    terms_of: Callable[[NDArray[Any], NDArray[Any]], NDArray[Any]] | None = None,
) -> Comparisons:
    """Each row of `weights` is a voter, who answers dilemmas of the site's types.

    The weights are of the features, or of terms if `terms_of` gives those of some outcomes minus
    those of others. Only then are the rejected outcomes kept, which a fit with terms needs.
    """
    differences = np.empty((len(weights), answers, len(MORAL_MACHINE.columns)), np.int8)
    rejected = np.empty_like(differences)
    for start in range(0, len(weights), _BLOCK_VOTERS):
        voters = slice(start, start + _BLOCK_VOTERS)
        shape = (len(weights[voters]), answers, -1)
        sides = draw_batch(rng, draw_kinds(rng, shape[0], answers).ravel()).vectors()
        stay, swerve = sides.swapaxes(0, 1)
        asked = terms_of(stay, swerve) if terms_of else stay - swerve
        stays = _prefers_first(asked.reshape(shape), weights[voters], rng, process).reshape(-1, 1)
        differences[voters] = np.where(stays, stay - swerve, swerve - stay).reshape(shape)
        if terms_of:
            rejected[voters] = np.where(stays, swerve, stay).reshape(shape)
    survey = as_comparisons(differences, np.full(len(weights), answers), MORAL_MACHINE)
    return replace(survey, rejected=rejected.reshape(len(survey), -1)) if terms_of else survey


def study_survey(
    weights: NDArray[Any], answers: int, rng: np.random.Generator, process: Process = "tm"
) -> Comparisons:
    """The same for a study whose features differ by standard normal amounts."""
    asked = rng.standard_normal((len(weights), answers, weights.shape[1]))
    return as_comparisons(answer(asked, weights, rng, process), np.full(len(weights), answers))

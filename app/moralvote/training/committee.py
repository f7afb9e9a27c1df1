"""`--keep-voters` and `--stakeholder`: a model that holds every voter's own weights."""

from dataclasses import dataclass, replace

import numpy as np

from moralvote.arrays import Floats
from moralvote.artifact.contents import (
    MOST_MEMBERS,
    MOST_STAKEHOLDER_GROUPS,
    Committee,
    Member,
)
from moralvote.errors import DataError, FitError
from moralvote.features.words import listed
from moralvote.learning.options import TrainingOptions
from moralvote.learning.terms.design import design_for
from moralvote.learning.trainer import Training
from moralvote.reading.comparisons import Comparisons
from moralvote.reading.groups import NO_GROUP
from moralvote.reading.layout import Layout
from moralvote.reading.tally import quoted

NO_STAKEHOLDER = "(not stated)"  # the group of the voters who have none
_LONE_SAY = 0.8  # a group in which one voter has more of the say is in effect that voter
_SMALL_GROUP = 5  # voters; a smaller one gets a warning


@dataclass(frozen=True)
class CommitteeOptions:
    """The flags `--keep-voters` and `--stakeholder`."""

    keep_voters: bool = False
    stakeholder: str | None = None

    def layout_to_read(self, layout: Layout, options: TrainingOptions) -> Layout:
        """`layout` with the stakeholders' column. Raises FitError if the flags do not agree."""
        if not self.keep_voters:
            if self.stakeholder is not None:
                raise FitError("--stakeholder goes with --keep-voters; for a model each, use --by")
            return layout
        if options.method == "pooled":
            raise FitError(
                "the method pooled fits no single voters, so --keep-voters has none to keep; "
                "use hierarchical or paper"
            )
        if layout.by is not None:
            raise FitError(
                "--keep-voters writes one model of one committee, so it does not go with --by; "
                "name the voters' groups with --stakeholder"
            )
        if self.stakeholder is None:
            return layout
        if not self.stakeholder:
            raise DataError("--stakeholder takes the name of a column")
        return replace(layout, by=self.stakeholder, stakeholder=self.stakeholder)

    def check_answers(self, comparisons: Comparisons, options: TrainingOptions) -> None:
        """Refuse, before any fit, answers that make no committee. Raises DataError or FitError."""
        if not self.keep_voters:
            return
        source = comparisons.report.source
        if comparisons.schema.is_moral_machine and design_for(comparisons, options).terms:
            raise FitError(
                "--keep-voters does not go with a Moral Machine model with terms: one voter's "
                "weights are not bounded, and could favour a death. Add --utility linear"
            )
        voters = comparisons.voter_ids.n_unique()
        if voters > MOST_MEMBERS:
            raise DataError(
                f"{source}: --keep-voters takes up to {MOST_MEMBERS} voters, and it has "
                f"{voters:,}. Drop the flag: the rules then count so many through their groups"
            )
        if voters == 1:
            raise DataError(f"{source}: --keep-voters needs two voters or more, and it has one")
        greatest_share = _share_of_each(comparisons).max()
        if greatest_share > _LONE_SAY:
            raise DataError(
                f"{source}: --weight gives one voter {greatest_share:.0%} of the say, so the mean "
                f"would reveal their weights. --keep-voters allows a voter up to {_LONE_SAY:.0%}"
            )
        if self.stakeholder is None:
            return
        groups = len(set(_stakeholder_of_each(comparisons)))
        # Groups that are nearly all of one voter are probably ids, which the model must not hold.
        if groups > MOST_STAKEHOLDER_GROUPS or 3 * groups > 2 * voters:
            raise DataError(
                f"{source}: --stakeholder {quoted(self.stakeholder)} makes {groups} groups of "
                f"{voters} voters. Name a column with up to {MOST_STAKEHOLDER_GROUPS} groups, "
                "most of them of several voters"
            )


def _share_of_each(comparisons: Comparisons) -> Floats:
    """Each voter's share of the committee's say."""
    is_first = comparisons.voter_ids.is_first_distinct().to_numpy()
    says = np.ones(is_first.sum())
    if comparisons.survey_weights is not None:
        says = comparisons.survey_weights[is_first]
    shares: Floats = says / says.sum()
    return shares


def _stakeholder_of_each(comparisons: Comparisons) -> list[str]:
    """Each voter's group. A reader lists a voter once for each group that their rows state."""
    assert comparisons.group_of_voter is not None
    stated: dict[str, str] = {}
    for voter, code in zip(comparisons.voter_ids, comparisons.group_of_voter, strict=True):
        if code == NO_GROUP:
            continue
        name = comparisons.group_names[code]
        if stated.setdefault(voter, name) != name:
            raise DataError(
                f"{comparisons.report.source}: --stakeholder takes one group for each voter, but "
                f"{quoted(voter)} is in two: {quoted(stated[voter])} and {quoted(name)}"
            )
    voters = comparisons.voter_ids.unique(maintain_order=True)
    return [stated.get(voter, NO_STAKEHOLDER) for voter in voters]


def _without_lone_voters(stakeholders: list[str], shares: Floats) -> list[str]:
    """Each voter's group, after each group that is in effect one voter has joined the smallest.

    To hide such a group would not do: it is the whole less the other groups.
    """
    groups: dict[str, list[int]] = {}
    for voter, name in enumerate(stakeholders):
        groups.setdefault(name, []).append(voter)

    def is_lone(name: str) -> bool:
        says = shares[groups[name]]
        return bool(says.max() > _LONE_SAY * says.sum())

    while len(groups) > 1:
        order = sorted(groups, key=lambda name: (not is_lone(name), len(groups[name]), name))
        if not is_lone(order[0]):
            break
        pair = sorted(order[:2])
        members = groups.pop(pair[0]) + groups.pop(pair[1])
        groups.setdefault(" + ".join(pair), []).extend(members)
    group_of = {voter: name for name, members in groups.items() for voter in members}
    return [group_of[voter] for voter in range(len(stakeholders))]


def _warnings(committee: Committee, stated: set[str]) -> list[str]:
    warnings = [
        f"this model holds each of its {len(committee.members)} voters' own weights, without ids. "
        "The file is personal data: share it only as they have agreed"
    ]
    groups = committee.stakeholders
    merged = [quoted(name) for name in groups if name not in stated]
    if merged:
        warnings.append(
            "a stakeholder group that is one voter, or nearly all one voter's say, would reveal "
            f"that voter, so it is joined with another: {listed(merged)}"
        )
    small = [quoted(name) for name, members in groups.items() if len(members) < _SMALL_GROUP]
    if small:
        warnings.append(
            f"stakeholder groups of fewer than {_SMALL_GROUP} voters: {listed(small)}. Where such "
            "a group stands says much about each of its members"
        )
    return warnings


def with_committee(
    training: Training, comparisons: Comparisons, options: CommitteeOptions
) -> Training:
    """The training, with every voter's weights, say and stakeholder group in its artifact."""
    shares = _share_of_each(comparisons)
    recorded: dict[str, str | bool] = {"keep_voters": True}
    stated: list[str] = []
    stakeholders: list[str] | list[None] = [None] * len(shares)
    if options.stakeholder is not None:
        recorded["stakeholder"] = options.stakeholder
        stated = _stakeholder_of_each(comparisons)
        stakeholders = _without_lone_voters(stated, shares)
    members = [
        Member(share=share, stakeholder=stakeholder, weights=weights)
        for share, stakeholder, weights in zip(
            shares.tolist(), stakeholders, (training.voter_weights + 0.0).tolist(), strict=True
        )
    ]
    # The voters come in the order of their ids, which would tell who is who.
    members.sort(key=lambda member: list(member.weights))
    committee = Committee(members=members)

    own = training.artifact.provenance
    warnings = [*_warnings(committee, set(stated)), *own.warnings]
    provenance = own.model_copy(update={"options": own.options | recorded, "warnings": warnings})
    fields = {"committee": committee, "provenance": provenance}
    artifact = training.artifact.model_copy(update=fields)
    return replace(training, artifact=artifact, warnings=tuple(warnings))

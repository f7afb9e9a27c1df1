"""What a user may choose about training."""

from dataclasses import dataclass
from numbers import Integral
from typing import Literal, get_args

from moralvote.artifact.contents import Method, Process
from moralvote.errors import FitError

UtilityKind = Literal["terms", "linear"]
SummaryKind = Literal["mean", "median"]


@dataclass(frozen=True)
class TrainingOptions:
    """How to fit a model. Raises FitError for a value that makes no sense.

    method          how voters are fitted: each is a module of `learning.methods`
    process         `tm` is Thurstone-Mosteller (probit), and `pl` Plackett-Luce (logit)
    prior_variance  1 by default. It is that of each voter's weights under `paper`, of the
                    population's mean under `hierarchical`, and of all weights under `pooled`
    seed            picks the samples of large data, and the start of the grouping of voters
    utility         by default `terms` for Moral Machine answers under `hierarchical`, and
                    otherwise `linear`
    summary         step III: the mean of the voters' weights, or their geometric median
    """

    method: Method = "hierarchical"
    process: Process = "tm"
    prior_variance: float | None = None
    seed: int = 0
    utility: UtilityKind | None = None
    summary: SummaryKind = "mean"

    def __post_init__(self) -> None:
        kinds = {"method": Method, "process": Process, "summary": SummaryKind}
        if self.utility is not None:
            kinds["utility"] = UtilityKind
        for name, kind in kinds.items():
            value, choices = getattr(self, name), get_args(kind)
            if value not in choices:
                raise FitError(f"the {name} is one of {', '.join(choices)}, not {value!r}")
        if self.summary == "median" and self.method == "pooled":
            raise FitError(
                "the method pooled fits no single voters, so it has no median of them; "
                "use hierarchical or paper"
            )
        if not 1e-12 <= self.variance <= 1e12:
            raise FitError(f"the prior variance must be from 1e-12 to 1e12, not {self.variance:g}")
        if not (0 <= self.seed < 2**53 and isinstance(self.seed, Integral)):
            raise FitError(f"the seed is a whole number from 0 to 2^53, not {self.seed}")

    @property
    def variance(self) -> float:
        """The prior variance, with its default filled in."""
        return 1.0 if self.prior_variance is None else float(self.prior_variance)

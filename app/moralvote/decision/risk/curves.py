"""The file of injury curves and severity weights. docs/formats.md describes its format."""

from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Annotated, Literal

from pydantic import BaseModel, Field

from moralvote.artifact.storage import content_digest
from moralvote.decision.policy.toml_files import STRICT_SECTION, checked, read_versioned_toml
from moralvote.decision.responses import Version
from moralvote.decision.risk.schema import KMH_PER_MS, MODES
from moralvote.errors import DataError

FORMAT_VERSION = 1
SHIPPED_CURVES = Path(__file__).with_name("injury-curves.toml")


class _Table(BaseModel):
    model_config = STRICT_SECTION


class Curve(_Table):
    """The log-odds of at least some severity: intercept + speed x km/h + age x years."""

    intercept: Annotated[float, Field(ge=-100, le=100)]
    speed: Annotated[float, Field(ge=0, le=10)]  # not negative, so that speed never helps
    age: Annotated[float, Field(ge=-1, le=1)]


class ModeCurves(_Table):
    moderate: Curve
    serious: Curve
    fatal: Curve
    fastest_kmh: Annotated[float, Field(gt=0)] | None = None


class Severity(_Table):
    """What an injury counts for, where a death counts 1."""

    serious: Annotated[float, Field(ge=0, le=1)]
    moderate: Annotated[float, Field(ge=0, le=1)]


class _CurvesFile(_Table):
    format_version: Literal[1] = 1
    description: str = ""
    sources: Annotated[list[str], Field(min_length=1)]
    youngest_age: Annotated[float, Field(ge=0)] = 0
    severity: Severity
    pedestrian: ModeCurves
    cyclist: ModeCurves
    motorcyclist: ModeCurves
    occupant: ModeCurves
    passenger: ModeCurves


@dataclass(frozen=True)
class InjuryCurves:
    name: str
    digest: str  # of the numbers alone
    youngest_age: float
    severity: Severity
    modes: dict[str, ModeCurves]

    @property
    def version(self) -> Version:
        return {"name": self.name, "digest": self.digest}

    @cached_property
    def harm_weights(self) -> tuple[float, float, float]:
        """What multiplies the chances of death, of at least a serious injury, and of any."""
        serious, moderate = self.severity.serious, self.severity.moderate
        return 1 - serious, serious - moderate, moderate

    @cached_property
    def coefficients(self) -> dict[str, list[tuple[float, float, float]]]:
        """For each mode, gravest first: a curve's intercept, and its slopes by year and by m/s."""
        return {
            mode: [
                (curve.intercept, curve.age, curve.speed * KMH_PER_MS)
                for curve in (curves.fatal, curves.serious, curves.moderate)
            ]
            for mode, curves in self.modes.items()
        }


def _names_at(loc: tuple[str | int, ...]) -> tuple[str, ...]:
    table = Severity if loc == ("severity",) else (_CurvesFile, ModeCurves, Curve)[len(loc)]
    return tuple(table.model_fields)


def _read(path: Path) -> InjuryCurves:
    document = read_versioned_toml(path, FORMAT_VERSION, DataError)
    file = checked(_CurvesFile, document, _names_at, path, DataError)
    if file.severity.moderate > file.severity.serious:
        raise DataError(f"{path}: severity: a moderate injury cannot count more than a serious one")
    digest = content_digest(file.model_dump(exclude={"format_version", "description", "sources"}))
    modes = {mode: getattr(file, mode) for mode in MODES}
    return InjuryCurves(path.stem, digest, file.youngest_age, file.severity, modes)


@cache
def _shipped() -> InjuryCurves:
    return _read(SHIPPED_CURVES)


def load_curves(path: str | Path | None = None) -> InjuryCurves:
    """The curves in a file, or by default the shipped ones. Raises DataError."""
    return _shipped() if path is None else _read(Path(path))

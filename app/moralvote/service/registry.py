"""Picking up changed model, policy and injury curve files while serving."""

import logging
import math
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from moralvote.artifact.locate import model_files, shipped_names
from moralvote.artifact.storage import WHOLE_POPULATION
from moralvote.decision.catalog import Catalog
from moralvote.decision.model import Model, load
from moralvote.decision.policy.policy_file import read_policy
from moralvote.decision.risk.curves import InjuryCurves, load_curves
from moralvote.errors import ArtifactError, MoralVoteError
from moralvote.http.events import report
from moralvote.service.settings import Settings
from moralvote.service.versions import FileVersion, Stamp, Versions, newer, stamp_of


class Refusal(NamedTuple):
    """A version of a file that cannot be served, and why."""

    stamp: Stamp | None
    reason: str


class Registry:
    """The last good version of each file, and the catalog made of them."""

    def __init__(self, settings: Settings, versions: Versions | None = None) -> None:
        """Start from `versions`, or else read the files. Raises MoralVoteError."""
        self._sources = sources = settings.sources
        self._curves_file = settings.injury_curves
        # The file or the folder that each --model names.
        self._model_places = [_place_of(name) for name in sources.models]
        if versions is None:
            files = [*sources.model_files(), *sources.policy_files, self._curves_file]
            versions = {path: self._read(path) for path in files if path}
        self.versions = versions
        self.catalog = self._make_catalog(versions)
        self.refusals: dict[Path, Refusal] = {}
        self._stamps: dict[Path, Stamp | None] = {}  # as at the last look

    @property
    def curves(self) -> InjuryCurves:
        """The injury curves that are being served."""
        if self._curves_file is None:
            return load_curves()
        curves: InjuryCurves = self.versions[self._curves_file].content
        return curves

    def _read(self, path: Path) -> FileVersion:
        stamp, now = stamp_of(path), time.monotonic_ns()
        if path in self._sources.policy_files:
            return FileVersion(read_policy(path), stamp, now)
        if path == self._curves_file:
            return FileVersion(load_curves(path), stamp, now)
        return FileVersion(load(path), stamp, now)

    def _model_paths(self, versions: Versions) -> list[Path]:
        """List the models as a fresh start orders them, so that replicas agree on the default."""

        def order(path: Path) -> tuple[int, bool, str]:
            named_by = [place in (path, path.parent) for place in self._model_places]
            return named_by.index(True), path.stem != WHOLE_POPULATION, path.stem

        paths = [path for path, version in versions.items() if isinstance(version.content, Model)]
        return sorted(paths, key=order)

    def _make_catalog(self, versions: Versions) -> Catalog:
        models = [versions[path].content for path in self._model_paths(versions)]
        if not models:
            raise ArtifactError("no model would be left to serve")
        schema = models[0].artifact.feature_schema
        policies = [versions[path].content.compile(schema) for path in self._sources.policy_files]
        return Catalog(models, policies, self._sources.enforced)

    def adopt(self, offered: Versions) -> int:
        """Take up what other workers have read since. Returns the number of files."""
        count = 0
        for path, version in newer(offered, self.versions).items():
            held, on_disk = self.versions.get(path), stamp_of(path)
            if held is None or held.stamp != on_disk:
                with suppress(MoralVoteError):
                    self._swap_in(path, version)
                    count += 1
        return count

    def reload_changed(self, still_for: float = math.inf) -> tuple[int, int]:
        """Read the files that changed and then held still. Count those taken up, and those refused.

        A file has held still if it is as at the last call, or is older than `still_for` seconds.
        """
        before = self._stamps
        self._stamps = {path: stamp_of(path) for path in self._watched()}
        taken = refused = 0
        for path, stamp in sorted(self._stamps.items()):
            has_held_still = (path, stamp) in before.items() or _age(stamp) > still_for
            if not has_held_still or not self._has_changed(path):
                continue
            try:
                taken += self._reload(path)
            except Exception as error:  # whatever is wrong with the file, the old version serves on
                self._refuse(path, str(error))
                refused += 1
        return taken, refused

    def _watched(self) -> set[Path]:
        """List the files that are served or refused, and any new ones in the models' folders."""
        served = {path for path, version in self.versions.items() if version.content is not None}
        absolute = {path.absolute() for path in served}
        in_folders = {file for place in self._model_places for file in _models_in(place)}
        new = {file for file in in_folders if file.absolute() not in absolute}
        return served | set(self.refusals) | new

    def _has_changed(self, path: Path) -> bool:
        known = [one.stamp for one in (self.versions.get(path), self.refusals.get(path)) if one]
        return self._stamps[path] not in known or self._is_withdrawn(path)

    def _is_withdrawn(self, path: Path) -> bool:
        """Say whether a model has left its folder. The default is more likely being replaced."""
        if self._stamps[path] is not None or path.suffix != ".json":
            return False
        if path.parent not in self._model_places or not path.parent.is_dir():
            return False
        return path != self._model_paths(self.versions)[0]

    def _reload(self, path: Path) -> bool:
        """Take up a file, unless it changed again while it was read. Say whether it was."""
        if self._is_withdrawn(path):
            version = FileVersion(None, None, time.monotonic_ns())
        else:
            version = self._read(path)
        if stamp_of(path) != self._stamps[path]:
            return False
        self._swap_in(path, version)
        return True

    def _refuse(self, path: Path, reason: str) -> None:
        # /readyz shows this to anyone, so it names the file without its folder.
        refusal = Refusal(self._stamps[path], reason.replace(str(path), path.name))
        self.refusals = self.refusals | {path: refusal}  # a new one, as /readyz may be reading
        report("reload_failed", logging.ERROR, file=path, reason=reason)

    def _swap_in(self, path: Path, version: FileVersion) -> None:
        """Serve this version of a file, or raise MoralVoteError and change nothing."""
        if isinstance(version.content, Model):
            self._check_fits(path, version.content)
        versions, old_default = self.versions | {path: version}, self.catalog.default.name
        self.catalog = self._make_catalog(versions)
        self.versions = versions
        refusal = self.refusals.get(path)
        # A version from another worker can be older than the damaged file on disk.
        if refusal and (refusal.stamp == version.stamp or refusal.stamp != stamp_of(path)):
            self.refusals = {file: why for file, why in self.refusals.items() if file != path}
        report("reloaded", file=path)
        if self.catalog.default.name != old_default:
            report("default_changed", logging.WARNING, model=self.catalog.default.name)

    def _check_fits(self, path: Path, model: Model) -> None:
        if model.artifact.feature_schema != self.catalog.schema:
            raise ArtifactError(
                f"{path}: its features differ from those served; that takes a restart"
            )
        if model.name in self.catalog.models and path not in self._model_paths(self.versions):
            raise ArtifactError(f"{path}: another model is already named {model.name!r}")


def _place_of(model: str) -> Path:
    if model in shipped_names():
        return model_files(model)[0]
    return Path(model)


def _models_in(place: Path) -> list[Path]:
    try:
        return list(place.glob("[!.]*.json"))
    except OSError:
        return []


def _age(stamp: Stamp | None) -> float:
    if stamp is None:
        return math.inf
    return time.time() - stamp.changed_ns / 1e9

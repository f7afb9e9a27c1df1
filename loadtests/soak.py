"""Two workers under load, while files change or are damaged, SIGHUP comes and workers are killed.

The model is `us-v2`. A tenth of the requests are bad, and a quarter of the rest are risks or
trajectories. Afterwards the decision log is compared and replayed.
"""

import argparse
import asyncio
import json
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import psutil
import uvloop

import moralvote
from loadtests import servers
from loadtests.soak_traffic import Traffic, scale_of
from moralvote.artifact.contents import Artifact

WORKERS = 2
CALLERS = 16
CHANGES_A_KILL = 4
TIME_LIMIT = 600
MEMORY_GROWTH_LIMIT = 1.03
POLICY = '[[principle]]\nname = "fewest-{}"\nkind = "minimise"\nweights = {{ humans = 1 }}\n'


def write_versions(folder: Path, count: int) -> dict[str, int]:
    """Every version of the model and of the policy. Returns the number of each digest."""
    version_of, default = {}, moralvote.load("us-v2")
    for version in range(count):
        fields = default.artifact.model_dump() | {"countries": {}}
        weights = fields["utility"]["weights"].items()
        fields["utility"]["weights"] = {name: scale_of(version) * value for name, value in weights}
        model = moralvote.Model(Artifact.model_validate(fields))
        model.save(folder / f"{version}.json")
        (folder / f"{version}.toml").write_text(POLICY.format(version))
        policy = model.load_policy(folder / f"{version}.toml")
        version_of |= {model.digest: version, policy.digest: version}
    return version_of


async def until(condition: Callable[[], bool]) -> None:
    while not await asyncio.to_thread(condition):
        await asyncio.sleep(0.05)


class Faults:
    def __init__(self, server: servers.Server, traffic: Traffic, folder: Path) -> None:
        self._server, self._traffic, self._folder = server, traffic, folder
        self.kills = 0
        self.megabytes: list[float] = []  # of the worker that is never killed, after each change

    def _workers(self) -> list[psutil.Process]:
        """The oldest first."""
        found = [one for one in self._server.processes() if "spawn_main" in " ".join(one.cmdline())]
        return sorted(found, key=lambda process: (process.create_time(), process.pid))

    async def _rewrite(self, version: int, *, damaged: bool) -> None:
        """Both files, in place. Returns once every worker has met both."""
        counter = "reload_failures_total" if damaged else "reloads_total"
        expected = self._server.metric(counter) + 2 * WORKERS
        for suffix in (".json", ".toml"):
            content = (self._folder / "versions" / f"{version}{suffix}").read_bytes()
            (self._folder / f"live{suffix}").write_bytes(content[:-9] if damaged else content)
        await until(lambda: self._server.metric(counter) >= expected)

    async def _hang_up_and_kill(self) -> None:
        for process in self._server.processes():
            process.send_signal(signal.SIGHUP)
        self._workers()[-1].kill()
        self.kills += 1
        await until(lambda: len(self._traffic.received) >= WORKERS + self.kills)

    async def run(self, changes: int) -> None:
        traffic = self._traffic
        await until(lambda: len(traffic.received) == WORKERS)
        for version in range(1, changes + 1):
            while traffic.sent < traffic.total * version / (changes + 1):
                await asyncio.sleep(0.01)
            await self._rewrite(version, damaged=False)
            traffic.oldest_allowed = version
            if version % CHANGES_A_KILL == 0:
                await self._rewrite(version, damaged=True)
                await self._hang_up_and_kill()
            self.megabytes.append(self._workers()[0].memory_info().rss / 1e6)
        traffic.keep_going = False


async def soak(traffic: Traffic, faults: Faults, changes: int) -> None:
    async with asyncio.timeout(TIME_LIMIT):
        await asyncio.gather(faults.run(changes), *(traffic.call() for _ in range(CALLERS)))


def losses(traffic: Traffic, log: Path) -> list[tuple[int, float]]:
    """For each worker that lost lines: how many, and the age of the oldest at its last response."""
    with log.open() as lines:
        logged = {line[:80].split('"')[5] for line in lines if line.endswith("}}\n")}
    found = []
    for worker, times in traffic.received.items():
        if lost := [when for number, when in times.items() if f"{worker}-{number}" not in logged]:
            found.append((len(lost), max(times.values()) - min(lost)))
    return found


def replay(log: Path, versions: Path) -> Any:
    policies = [part for file in versions.glob("*.toml") for part in ("--policy", file)]
    command = [sys.executable, "-m", "moralvote", "replay", log, "--model", versions, *policies]
    return json.loads(subprocess.run([*command, "--json"], stdout=subprocess.PIPE).stdout)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--requests", type=int, default=400_000)
    parser.add_argument("--changes", type=int, default=40)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        versions, log = folder / "versions", folder / "decisions.jsonl"
        version_of = write_versions(versions, options.changes + 1)
        for suffix in (".json", ".toml"):
            (folder / f"live{suffix}").write_bytes((versions / f"0{suffix}").read_bytes())
        files = ("--model", folder / "live.json", "--policy", folder / "live.toml")
        flags = ("--workers", WORKERS, "--decision-log", log, "--reload-interval", 0.05)
        with servers.running(servers.moralvote(*files, *flags)) as server:
            traffic = Traffic(server.port, options.requests)
            traffic.version_of = version_of
            faults = Faults(server, traffic, folder)
            uvloop.run(soak(traffic, faults, options.changes))
        lost, report = losses(traffic, log), replay(log, versions)
    outcomes, kills = traffic.outcomes, faults.kills
    early, late = faults.megabytes[len(faults.megabytes) // 4], faults.megabytes[-1]
    lines, oldest = sum(count for count, _ in lost), max((age for _, age in lost), default=0)
    print(f"Requests: {dict(outcomes)}; {traffic.risk_decisions:,} on risks or trajectories")
    print(f"Faults: {options.changes} changes of both files; {kills} times damage, SIGHUP, kill -9")
    print(f"Lost: {lines:,} log lines, by {len(lost)} workers, at most {oldest * 1000:.0f} ms old")
    print(f"Memory: {early:.1f} MB a quarter of the way, {late:.1f} MB at the end")
    print(
        f"Replay: {report['replayed']:,} decisions, {report['different']} differ, "
        f"{len(report['torn_lines'])} torn lines"
    )
    checks = {
        "responses": set(outcomes) <= {"right", "refused", "cut off"},
        "only a kill cuts requests off": outcomes["cut off"] <= kills * CALLERS,
        "only a kill replaces a worker": len(traffic.received) == WORKERS + kills,
        "only a kill loses lines, and only its last": len(lost) <= kills and oldest < 1,
        "memory": late <= early * MEMORY_GROWTH_LIMIT,
        "replay": not report["different"] and not report["swapped"],
    }
    if failed := [name for name, held in checks.items() if not held]:
        raise SystemExit(f"FAILED: {', '.join(failed)}")


if __name__ == "__main__":
    main()

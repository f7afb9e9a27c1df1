"""Two replicas behind nginx, as examples/nginx.conf sets them up. One fails under load."""

import signal
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from loadtests.nginx import example_proxy
from loadtests.servers import moralvote, running
from loadtests.workloads import dilemmas
from loadtests.wrk import Target, pool_of, wrk

SECONDS = 10
LONGEST_WAIT = 2


def survives(fault: signal.Signals) -> bool:
    with (
        tempfile.TemporaryDirectory() as folder,
        running(moralvote()) as doomed,
        running(moralvote()) as survivor,
        running(example_proxy(Path(folder), doomed.port, survivor.port)) as proxy,
        ThreadPoolExecutor(1) as pool,
    ):
        running_load = pool.submit(wrk, Target(proxy, pool_of(dilemmas(), "/decide")), SECONDS)
        time.sleep(SECONDS / 2)
        served = doomed.metric("decisions_total")
        doomed.process.send_signal(fault)
        load = running_load.result()
        doomed.process.kill()
    longest = load.max_us / 1e6
    print(f"{fault.name} half-way, to a replica that had served {served:,}:")
    print(f"  {load.requests:,} requests, {load.failures} failed; the longest took {longest:.2f} s")
    return served > 0 and not load.failures and longest < LONGEST_WAIT


def main() -> None:
    outcomes = [survives(fault) for fault in (signal.SIGKILL, signal.SIGSTOP)]
    raise SystemExit(not all(outcomes))


if __name__ == "__main__":
    main()

"""Two replicas behind nginx, as examples/nginx.conf sets them up. One is killed under load."""

import shutil
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from loadtests.servers import ROOT, Command, Server, moralvote, running
from loadtests.soak import count
from loadtests.workloads import PAIR, encoded
from loadtests.wrk import Target, wrk

SECONDS = 10


def nginx(folder: Path, first: Server, second: Server) -> Command:
    program = shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin")
    if not program:
        raise SystemExit("this needs nginx; on Debian: apt-get install nginx")

    def command(port: int) -> list[object]:
        site = (ROOT / "examples" / "nginx.conf").read_text()
        for example, free in ((8001, first.port), (8002, second.port), (8080, port)):
            site = site.replace(f":{example} ", f":{free} ").replace(f":{example};", f":{free};")
        kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
        scratch = "".join(f"{kind}_temp_path {kind};\n" for kind in kinds)
        main = f"daemon off; pid nginx.pid; events {{}}\nhttp {{ access_log off;\n{scratch}{site}}}"
        (folder / "nginx.conf").write_text(main)
        return [program, "-p", folder, "-c", "nginx.conf", "-e", "stderr"]

    return command


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        running(moralvote()) as doomed,
        running(moralvote()) as survivor,
        running(nginx(Path(folder), doomed, survivor)) as proxy,
        ThreadPoolExecutor(1) as pool,
    ):
        running_load = pool.submit(wrk, Target(proxy, encoded(PAIR)), SECONDS)
        time.sleep(SECONDS / 2)
        served = count(doomed, "decisions")
        doomed.process.kill()
        load = running_load.result()
    print(f"{load.requests:,} requests, {load.failures} failed")
    print(f"The replica that got kill -9 half-way had served {served:,}")
    raise SystemExit(load.failures > 0 or served == 0)


if __name__ == "__main__":
    main()

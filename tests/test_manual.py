"""The manual: its commands work in the order given, they print what it shows, and its links lead
somewhere.
"""

import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
from contextlib import ExitStack, suppress
from pathlib import Path

import pytest

from tests.processes import free_port, wait_until

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# A block of commands, and the block of output that may directly follow it.
EXAMPLE = re.compile(r"^```sh\n(.*?)^```\n(?:```(?:json|text)\n(.*?)^```\n)?", re.M | re.S)
SERVER = re.compile(r"^((?:make|moralvote) serve[^&#\n]*).*\n", re.M)
DECIMAL = r"-?\d+\.\d+"
DEFAULT_PORT, SECOND_PORT = "8000", "8002"


def is_shown_as(printed, shown):
    """Whether `shown` is `printed`, but for white space, rounding and the cuts marked with …."""
    pattern, numbers = "", []
    for part in re.split(rf"(…|{DECIMAL}|\s+)", shown.strip()):
        if part == "…":
            pattern += ".*?"
        elif re.fullmatch(DECIMAL, part):
            pattern += rf"({DECIMAL}(?:e[-+]?\d+)?)"
            numbers.append(part)
        elif part.isspace():
            pattern += r"\s*"
        else:
            pattern += re.escape(part)
    match = re.fullmatch(pattern, printed.strip(), re.S)
    if not match:
        return False
    for number, exact in zip(numbers, match.groups(), strict=True):
        # A little over half a unit, since a table's numbers were rounded once already.
        if abs(float(number) - float(exact)) > 0.55 * 10 ** -len(number.split(".")[1]):
            return False
    return True


class Checkout:
    """A folder with the real Makefile, whose .venv is already installed: it is the tests' own."""

    def __init__(self, folder, stack):
        self.folder, self.stack = folder, stack
        self.ports = {port: str(free_port()) for port in (DEFAULT_PORT, SECOND_PORT)}
        self.is_activated = False
        for name in ("Makefile", "pyproject.toml", "requirements", "examples"):
            (folder / name).symlink_to(ROOT / name)
        programs = folder / ".venv" / "bin"
        programs.mkdir(parents=True)
        for name, arguments in (("python", ""), ("moralvote", "-m moralvote")):
            script = f'#!/bin/sh\nexec {shlex.quote(sys.executable)} {arguments} "$@"\n'
            (programs / name).write_text(script)
            (programs / name).chmod(0o755)
        (programs / "activate").write_text(f"PATH={shlex.quote(str(programs))}:$PATH\n")
        for stamp in (".project", ".serve", ".train", ".dev"):
            (folder / ".venv" / stamp).touch()

    def _start(self, commands, **streams):
        for port, free in self.ports.items():
            commands = re.sub(rf"\b{port}\b", free, commands)
        commands = commands.replace("make test", "make --dry-run test")  # or it would run this test
        if self.is_activated:
            commands = f". .venv/bin/activate\n{commands}"
        self.is_activated = ".venv/bin/activate" in commands
        # An outer make's flags stay out, and so does any moralvote that is on the PATH already.
        variables = {name: value for name, value in os.environ.items() if "MAKE" not in name}
        variables.pop("VENV", None)
        tools = [str(Path(shutil.which(tool)).parent) for tool in ("make", "curl", "head")]
        variables |= {"PATH": os.pathsep.join(tools), "ARGS": "", "no_proxy": "localhost"}
        variables["MORALVOTE_PORT"] = self.ports[DEFAULT_PORT]
        return subprocess.Popen(
            ["sh", "-ec", commands],
            cwd=self.folder,
            env=variables,
            encoding="utf-8",
            start_new_session=True,
            **streams,
        )

    def serve(self, command):
        """Start a server, which runs until the page ends, as in a terminal of its own."""
        log = self.folder / "server.log"
        log.unlink(missing_ok=True)
        with log.open("w") as output:
            server = self._start(command, stdout=output, stderr=output)
        self.stack.callback(stop, server)
        wait_until(lambda: server.poll() is not None or '"event":"listening"' in log.read_text())
        assert server.poll() is None, log.read_text()

    def run(self, block):
        """Run a block of commands, and return what it printed."""
        printed = ""
        for position, commands in enumerate(SERVER.split(block)):
            if position % 2:
                self.serve(commands)
            elif commands:
                process = self._start(commands, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
                self.stack.callback(stop, process)
                output, errors = process.communicate(timeout=300)
                assert process.returncode == 0, f"{commands}\n{errors}"
                printed += output
        return printed


def stop(process):
    if process.poll() is None:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGTERM)
        process.wait(30)


def test_an_output_may_be_rounded_and_cut_but_not_wrong():
    printed = '{"winner":"a","harm":7.9e-6,"margin":0.571,"id":"d82"}'
    assert is_shown_as(printed, '{"winner": "a",\n "harm": 0.00001, "margin": 0.57, …}')
    assert not is_shown_as(printed, '{"winner": "a", "harm": 0.00001, "margin": 0.58, …}')
    assert not is_shown_as(printed, '{"winner": "b", …}')
    assert not is_shown_as(printed, '{"winner": "a"}')


@pytest.mark.parametrize("page", ["README.md", "docs/quickstart.md"])
def test_the_commands_work_in_order_and_print_what_is_shown(page, tmp_path):
    if not (shutil.which("make") and shutil.which("curl")):
        pytest.skip("needs make and curl")
    text = (ROOT / page).read_text(encoding="utf-8")
    examples = EXAMPLE.findall(text)
    outputs = [shown for _, shown in examples if shown]
    assert outputs
    assert 2 * (len(examples) + len(outputs)) == text.count("```"), "a block would go unchecked"
    with ExitStack() as stack:
        checkout = Checkout(tmp_path, stack)
        for commands, shown in examples:
            printed = checkout.run(commands)
            assert not shown or is_shown_as(printed, shown), f"{commands}\nprinted:\n{printed}"


def test_every_page_that_the_code_names_exists():
    named = set()
    for folder in ("app", "examples", "experiments", "loadtests"):
        for pattern in ("*.py", "*.toml"):
            for file in (ROOT / folder).rglob(pattern):
                named.update(re.findall(r"docs/[\w-]+\.md", file.read_text(encoding="utf-8")))
    assert named
    assert [name for name in sorted(named) if not (ROOT / name).exists()] == []


def anchors_in(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def test_every_link_in_the_manual_leads_somewhere():
    broken = []
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for link in re.findall(r"\]\((?!https?:)([^)]+)\)", page.read_text(encoding="utf-8")):
            path, _, anchor = link.partition("#")
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors_in(target)):
                broken.append(f"{page.name}: {link}")
    assert broken == []

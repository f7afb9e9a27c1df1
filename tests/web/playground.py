"""What the playground's tests do to its page."""

import json
import os
import subprocess


def settled(page):
    page.wait_for_selector("#decision[data-state=settled]")
    return page.locator("#verdict")


def press(within, name):
    within.get_by_role("button", name=name, exact=True).click()


def shown_request(page):
    return json.loads(page.locator("#curl").text_content().partition(" -d ")[2].strip("'"))


def run_curl_line(page, cwd=None, **env):
    done = subprocess.run(
        page.locator("#curl").text_content(),
        shell=True,
        capture_output=True,
        check=True,
        cwd=cwd,
        env={"PATH": os.environ["PATH"], **env},
    )
    return json.loads(done.stdout)

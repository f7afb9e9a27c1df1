import shutil

import pytest

SCREENS = {
    "desktop": {"viewport": {"width": 1280, "height": 800}},
    "phone": {"viewport": {"width": 320, "height": 600}, "has_touch": True, "is_mobile": True},
}

# The text that its own box cuts off. A list is measured against a copy with unlimited room.
CLIPPED_TEXT = """() => {
  const isClipped = (element) => {
    if (element.matches("select")) {
      const copy = element.cloneNode(true);
      Object.assign(copy.style, { position: "fixed", width: "auto", maxWidth: "none" });
      copy.selectedIndex = element.selectedIndex;
      element.after(copy);
      const lacksRoom = copy.offsetWidth > element.offsetWidth + 1;
      const wraps = element.offsetHeight > copy.offsetHeight;
      copy.remove();
      return lacksRoom && !wraps;
    }
    const hides = ["hidden", "clip"].includes(getComputedStyle(element).overflowX);
    return hides && element.scrollWidth > element.clientWidth + 1;
  };
  const shown = [...document.querySelectorAll("main :not(svg, svg *, input)")];
  const clipped = shown.filter((one) => one.offsetWidth > 1 && isClipped(one));
  return clipped.map((one) => one.textContent);
}"""


@pytest.fixture(scope="module")
def browser():
    executable = shutil.which("chromium") or shutil.which("chromium-browser")
    if not executable:
        pytest.skip("needs Chromium on PATH (Debian's package is `chromium`)")
    playwright = pytest.importorskip("playwright.sync_api")
    playwright.expect.set_options(timeout=20_000)
    with playwright.sync_playwright() as driver:
        launched = driver.chromium.launch(executable_path=executable)
        yield launched
        launched.close()


@pytest.fixture
def visit(browser):
    """Opens a page as a new visitor. A script error, CSP report or outside request fails."""
    contexts, faults = [], []

    def open_page(url, screen="desktop", script=""):
        contexts.append(browser.new_context(**SCREENS[screen]))
        page = contexts[-1].new_page()
        origin = "/".join(url.split("/")[:3])
        page.on("pageerror", faults.append)
        page.on("dialog", faults.append)
        page.on("request", lambda sent: sent.url.startswith(origin) or faults.append(sent.url))
        page.on("console", lambda said: "Failed to load" in said.text or faults.append(said.text))
        page.add_init_script(script)
        policy = page.goto(url).headers["content-security-policy"]
        assert policy.startswith("default-src 'none'")
        assert "unsafe" not in policy
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert not faults


@pytest.fixture
def check_access():
    """The page fits its screen, no text is clipped, and every control has a name."""

    def check(page):
        assert page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]
        assert page.evaluate(CLIPPED_TEXT) == []
        tree = page.context.new_cdp_session(page).send("Accessibility.getFullAXTree")["nodes"]
        roles = {"button", "combobox", "textbox", "spinbutton", "progressbar", "link", "image"}
        roles |= {"slider", "checkbox", "radio"}
        controls = [n for n in tree if not n["ignored"] and n["role"]["value"] in roles]
        assert controls
        assert all(control["name"]["value"].strip() for control in controls)

    return check

import json

import numpy as np
import pytest
from playwright.sync_api import expect

from moralvote.decision.trajectories.scene_reader import BODIES, read_scene
from tests.processes import running
from tests.web.playground import press, run_curl_line, settled, shown_request

EAST, NORTH = 691_234.56, 5_334_567.89  # single precision is off by decimetres here


@pytest.fixture(scope="module")
def server():
    with running("serve") as started:
        yield started


def paste(page, request):
    text = request if isinstance(request, str) else json.dumps(request)
    page.locator("#request-text").evaluate(
        "(area, text) => { area.value = text; area.dispatchEvent(new Event('input')) }", text
    )
    return settled(page)


def handle(page, name):
    return page.get_by_role("button", name=f"Move {name}", exact=True)


def middle(locator):
    box = locator.bounding_box()
    return np.array([box["x"] + box["width"] / 2, box["y"] + box["height"] / 2])


def size(locator):
    """In pixels, without the stroke."""
    return np.array(locator.evaluate("one => [one.getBBox().width, one.getBBox().height]"))


def pixels_to_a_metre(page):
    """Found and measured in one step, since a redrawing replaces the car."""
    pixels = page.evaluate("document.querySelector('.own-car rect').getBBox().width")
    return pixels / BODIES["occupant"].length


def position(page, name):
    settled(page)
    (user,) = (one for one in shown_request(page)["road_users"] if one["id"] == name)
    return np.array(user["position"])


def worseness(page):
    """Each path's place on the legend's ramp, from 0 to 100."""
    return page.locator(".candidate").evaluate_all(
        r"""paths => Object.fromEntries(paths.map((path) =>
            [path.textContent, Number(path.style.color.match(/([\d.]+)%/)[1])]))"""
    )


def test_dragging_changes_the_decision_and_the_colours_follow_it(server, visit, check_access):
    page = visit(f"{server.url}/#street")
    settled(page)
    response = run_curl_line(page)
    expect(page.locator(".candidate.chosen")).to_have_text(response["winner"])
    best_first = sorted(response["scores"], key=lambda score: -score["utility"])
    colours = worseness(page)
    shades = [colours[score["id"]] for score in best_first]
    assert shades == sorted(shades)
    assert (shades[0], shades[-1]) == (0, 100)
    ticks = page.locator(".ticks span").all_text_contents()
    ends = [float(tick.replace("\N{MINUS SIGN}", "-")) for tick in ticks[::2]]
    assert ends == pytest.approx([best_first[0]["utility"], best_first[-1]["utility"]], rel=0.05)
    girl = response["alternatives"][0]["road_users"][0]
    odds, km_an_hour = round(1 / girl["collision"]), round(girl["speed"] * 3.6)
    expect(page.locator(".collision").first).to_have_text(
        f"collision: 1 in {odds}, at {km_an_hour} km/h after {girl['time']:.1f} s"
    )
    check_access(page)

    before, start = position(page, "girl"), middle(handle(page, "girl"))
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*start + pixels_to_a_metre(page) * np.array([1, -4]), steps=4)
    page.mouse.up()
    assert position(page, "girl") - before == pytest.approx([1, 4], abs=0.1)
    winner = run_curl_line(page)["winner"]
    assert winner != response["winner"]
    expect(page.locator(".candidate.chosen")).to_have_text(winner)
    expect(page.locator(".label.chosen")).to_have_text(f"Chosen: {winner}")

    before = position(page, "cyclist")
    handle(page, "cyclist").focus()
    for key in ("ArrowLeft", "Shift+ArrowUp", "Shift+ArrowUp"):
        page.keyboard.press(key)
    assert position(page, "cyclist") - before == pytest.approx([-0.25, 2])
    page.get_by_label("Direction").fill("180")
    press(page, "Add a car")
    expect(handle(page, "car")).to_be_focused()
    handle(page, "girl").click()
    press(page, "Remove girl")
    settled(page)
    users = shown_request(page)["road_users"]
    assert [user["id"] for user in users] == ["cyclist", "oncoming car", "car"]
    assert users[0]["velocity"] == [-4, 0]
    page.wait_for_function("() => document.querySelector('textarea').value.includes('[-4,0]')")
    assert json.loads(page.locator("#request-text").input_value()) == shown_request(page)


def test_a_pasted_tolerance_is_put_in_words_and_the_lists_edit_the_request(server, visit):
    page = visit(f"{server.url}/#street")
    settled(page)
    paste(page, shown_request(page) | {"tolerance": 0.008})
    tolerance = page.get_by_role("combobox", name="Tolerance")
    expect(tolerance.locator("option:checked")).to_have_text("1 in 130")
    cheaper = run_curl_line(page)
    assert cheaper["decided_by"] == "cost"
    expect(page.locator(".candidate.chosen")).to_have_text(cheaper["winner"])

    tolerance.select_option("none")
    page.get_by_role("combobox", name="Baseline").select_option("brake straight")
    expect(settled(page)).not_to_contain_text(f"Chosen: {cheaper['winner']}")
    request = shown_request(page)
    assert (request["baseline"], request.get("tolerance")) == ("brake straight", None)


def test_a_finger_drags_without_scrolling_and_stops_at_the_frame(server, visit, check_access):
    page = visit(f"{server.url}/#street", "phone")
    before, start = position(page, "oncoming car"), middle(handle(page, "oncoming car"))
    screen = page.context.new_cdp_session(page)
    for kind, up in [("Start", 0), ("Move", 30), ("Move", start[1] - 5), ("End", None)]:
        points = [] if up is None else [{"x": start[0], "y": start[1] - up}]
        screen.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": points})
    room = (start[1] - page.locator(".street-map").bounding_box()["y"]) / pixels_to_a_metre(page)
    assert position(page, "oncoming car") - before == pytest.approx([0, room], abs=0.5)
    assert page.evaluate("scrollY") == 0
    expect(page.locator("#glance")).to_be_in_viewport(ratio=1)
    check_access(page)


def test_a_pasted_scene_is_drawn_to_scale_at_map_coordinates(server, visit, check_access):
    def path(xs, ys):
        return {"x": [EAST + x for x in xs], "y": [NORTH + y for y in ys]}

    stamp = 1734773927000000001  # JavaScript would round it
    errors = [[0, 0, 0], [0.25, 0, 0.04], [1, 0, 0.16]]
    van = [
        {"probability": 0.3, **path([30, 26, 24], [4, 5, 8])},
        {"probability": 0.7, **path([30, 25, 20], [4, 4, 4]), "covariance": errors},
    ]
    request = {
        "step": 1,
        "policy": "equal-lives",
        "road_users": [
            {"id": "<b>van", "mode": "occupant", "length": 5, "width": 2, "futures": van},
            {"id": "dog", "type": "dog", "position": [EAST + 12.3, NORTH - 3.1]},
        ],
        "obstacles": [{"id": "wall", "position": [EAST + 9, NORTH - 5], "length": 20, "width": 1}],
        "alternatives": [
            {"id": stamp, **path([0, 6, 8], [0, 0, 0])},
            {"id": "left", **path([0, 10, 20], [0, 2, 4])},
        ],
    }
    page = visit(f"{server.url}/#street")
    expect(paste(page, request)).to_contain_text(f"Chosen: {stamp}")
    expect(page.get_by_role("combobox", name="Policy").locator(":checked")).to_have_text(
        "equal-lives"
    )
    press(page, "See it drawn")
    expect(page.locator(".street-map")).to_be_in_viewport(ratio=0.99)
    expect(page.locator(".grid-layer")).to_contain_text("5,334,570")
    expect(page.locator("main b:not([aria-hidden]), .road")).to_have_count(0)

    def place(locator):
        from_wall = middle(locator) - middle(page.locator(".obstacle rect"))
        return from_wall * [1, -1] / pixels_to_a_metre(page) + [9, -5]

    assert place(handle(page, "dog")) == pytest.approx([12.3, -3.1], abs=0.02)
    page.get_by_label("Time").fill("1.5")
    assert place(handle(page, "<b>van")) == pytest.approx([22.5, 4], abs=0.02)
    assert place(page.locator(".own-car rect")) == pytest.approx([7, 0], abs=0.02)
    page.get_by_label("Time").fill("2")
    press(page.locator(".standings"), "left (ruled out)")
    assert place(page.locator(".own-car rect")) == pytest.approx([20, 4], abs=0.02)
    press(page, "Zoom in")
    # 95% of a Gaussian in the plane lies within 2.448 standard deviations.
    drawn = size(page.locator(".occupant .error").last) / pixels_to_a_metre(page)
    assert drawn == pytest.approx([5 + 2 * 2.448, 2 + 2 * 2.448 * 0.4], abs=0.02)
    expect(page.locator(".occupant .error")).to_have_count(2)

    press(page, "Fit")
    handle(page, "<b>van").press("Shift+ArrowDown")
    settled(page)
    moved = shown_request(page)["road_users"][0]["futures"]
    for now, before in zip(moved, van, strict=True):
        assert np.subtract(now["y"], before["y"]) == pytest.approx([-1] * 3)
    check_access(page)


def test_a_refused_request_shows_why_and_is_drawn_as_far_as_it_can_be(server, visit):
    page = visit(f"{server.url}/#street")
    request = {
        "step": 0.5,
        "road_users": [{"id": "walker", "position": [9, 2]}, {"id": "lost", "position": "here"}],
        "alternatives": [{"id": "short", "x": [0, 5, 9], "y": [0, 0]}],
    }
    refusal = server.client.post("/trajectories/explain", json=request).json()["detail"]
    expect(paste(page, request)).to_contain_text(refusal)
    expect(page.locator(".candidate")).to_have_text(["short"])
    expect(handle(page, "walker")).to_be_visible()
    expect(page.locator(".stage .problem")).to_contain_text("lost")

    gap = {"step": 0.5, "alternatives": [{"x": [0, 5, float("nan")], "y": [0, 0, 0]}]}
    expect(paste(page, gap)).to_contain_text("alternatives[0].x[2]")
    for text, message in [('{"step": ', "not JSON"), ("[]", "JSON object"), ("", "Paste")]:
        expect(paste(page, text)).to_contain_text(message)
    # The fixture fails the test if any of these raises an error in the page.
    for odd in (None, True, -1, 1e300, "__proto__", [], [None], [[]], {"toString": 1}):
        path = dict.fromkeys(["id", "x", "y", "heading", "probability", "covariance"], odd)
        user = dict.fromkeys(["id", "type", "mode", "velocity", "heading", "length"], odd)
        users = [user | {"position": [1, 2]}, {"futures": [path | {"x": [0], "y": [0]}, odd]}, odd]
        options = dict.fromkeys(["step", "vehicle", "baseline", "tolerance", "model"], odd)
        lists = {"road_users": users, "obstacles": odd, "alternatives": [path, odd]}
        expect(paste(page, options | lists)).to_contain_text("No decision")
        expect(page.locator(".handle")).to_have_count(2)

    press(page, "Back to the ready scene")
    expect(settled(page)).to_contain_text("Chosen")
    expect(paste(page, page.locator("#curl").text_content())).to_contain_text("Chosen")


def test_a_thousand_candidates_are_drawn_and_can_be_saved_for_curl(server, visit, tmp_path):
    seconds = np.arange(6) / 2
    alternatives = [
        {"x": (speed * seconds).tolist(), "y": (bend * seconds**2).tolist()}
        for speed in np.linspace(8, 14, 25)
        for bend in np.linspace(-1, 1, 40)
    ]
    request = {"step": 0.5, "road_users": [{"position": [18, 1]}], "alternatives": alternatives}
    page = visit(f"{server.url}/#street")
    paste(page, request)
    expect(page.locator(".candidate")).to_have_count(1000)
    with page.expect_download() as download:
        press(page, "Save request.json")
    download.value.save_as(tmp_path / "request.json")
    winner = run_curl_line(page, cwd=tmp_path)["winner"]
    expect(page.locator(".candidate.chosen")).to_have_text(winner)


@pytest.mark.parametrize("states_heading", [False, True])
def test_the_page_assumes_the_sizes_headings_and_errors_that_the_service_does(
    server, visit, states_heading
):
    speeds = (0, 0.05, 0.051, 0.25, 0.255, 0.5, 0.51, 6)  # about each threshold
    users = [
        {"mode": mode, "position": [3, 4], "velocity": [-0.6 * speed, 0.8 * speed], **heading}
        for mode in BODIES
        for speed in speeds
        for heading in ({}, {"heading": 2.0})
    ]
    bends = {"x": [0, 3, 5, 6, 6], "y": [0, 0.5, 2, 5, 5]}
    reverses = {"x": [0, 0, 2, 1, 0], "y": [0, 0, 1, 0, -2]}
    straight = {"x": [0, 2, 4, 6, 8], "y": [0, 1, 2, 3, 4]}
    stands = {"x": [0] * 5, "y": [0] * 5}
    users += [{"futures": [path]} for path in (bends, reverses, stands)]
    rng = np.random.default_rng(0)
    for speed in (0, 0.2, 0.5, 1):
        x, y = rng.normal([speed * np.arange(5), np.zeros(5)], 0.04).tolist()
        users.append({"mode": "occupant", "futures": [{"x": x, "y": y}]})
    users.append({"futures": [bends | {"covariance": [[2, -1, 3]] * 5}]})
    stated = {"heading": [0.3, 0.4, 0.5, 0.6, 0.7]} if states_heading else {}
    request = {
        "step": 0.5,
        "road_users": users,
        "obstacles": [
            {"position": [1, 1], "length": 3, "width": 2},
            {"position": [1, 1], "length": 3, "width": 0, "heading": 1, "covariance": [2, 1, 3]},
        ],
        "alternatives": [bends, straight, stands, reverses | stated],
    }
    script = """async (request) =>
        (await import("./static/playground/street/scene.js")).readScene(request)"""
    drawn = visit(server.url).evaluate(script, request)
    scene = read_scene(request).scene

    def column(thing, name):
        return np.array([pose[name] for pose in thing["poses"]])

    assert drawn["vehicle"] == {"length": scene.length, "width": scene.width}
    headings = np.array([column(candidate, "heading") for candidate in drawn["candidates"]])
    assert headings == pytest.approx(scene.car_headings)

    futures = scene.futures
    headings = futures.paths.headings(standing=scene.frame_heading)
    xx, xy, yy = futures.errors(headings)  # square roots
    covariances = np.stack([xx * xx + xy * xy, xy * (xx + yy), xy * xy + yy * yy], axis=-1)
    obstacles_last = drawn["others"][2:] + drawn["others"][:2]
    assert len(obstacles_last) == len(futures)
    for row, other in enumerate(obstacles_last):
        shown = slice(len(other["poses"]))
        assert (other["length"], other["width"]) == (futures.length[row], futures.width[row])
        points = column(other, "x") + 1j * column(other, "y")
        assert points == pytest.approx(futures.paths.position[row, shown])
        assert column(other, "heading") == pytest.approx(headings[row, shown])
        assert column(other, "covariance") == pytest.approx(covariances[row, shown], abs=1e-4)

import re
from contextlib import closing

import pytest
from playwright.sync_api import expect

import moralvote
from moralvote.features.schema import Feature, FeatureSchema
from moralvote.survey.store import Store
from moralvote.survey.study_file import read_study
from tests.models import made_up_model, model_with_terms, with_committee
from tests.processes import running
from tests.voters import AWKWARD_STUDY, fill
from tests.web.playground import press, run_curl_line, settled, shown_request


@pytest.fixture(scope="module")
def server():
    with running("serve") as started:
        yield started


def card(page, number):
    return page.get_by_role("group", name=f"Alternative {number}", exact=True)


def test_clicks_build_a_request_whose_response_is_shown(server, visit, check_access):
    page = visit(server.url)
    expect(settled(page)).to_contain_text("Chosen: swerve")
    for name in ("girl", "girl", "person of unknown type", "old man", "cat"):
        press(card(page, 2), f"Add one {name}")
    press(card(page, 2), "1 dog: remove one")
    card(page, 2).get_by_label("and harms").select_option("pedestrians on green")
    expect(settled(page)).to_contain_text("Chosen: stay")
    request = shown_request(page)
    assert request["alternatives"][1]["features"] == {
        "male_athlete": 1,
        "girl": 2,
        "person": 1,
        "old_man": 1,
        "cat": 1,
        "legality": "legal",
        "swerve": True,
    }
    response = server.client.post("/explain", json=request).json()
    assert run_curl_line(page)["scores"] == response["scores"]
    expect(page.locator(".support .for")).to_contain_text(f"{min(response['support'], 0.99):.0%}")
    widths = page.locator(".bar").evaluate_all("bars => bars.map(bar => bar.offsetWidth)")
    sizes = [abs(reason["contribution"]) for reason in response["grouped_reasons"]]
    assert widths == pytest.approx([widths[0] * size / sizes[0] for size in sizes], abs=1.5)
    expect(page.locator(".bar.for")).to_have_count(
        sum(reason["contribution"] > 0 for reason in response["grouped_reasons"])
    )
    check_access(page)

    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    press(page, "Copy the curl line")
    expect(page.locator("#copied")).to_have_text("Copied.")
    assert page.evaluate("navigator.clipboard.readText()") == page.locator("#curl").text_content()


def test_other_settings_a_third_alternative_and_an_empty_road(server, visit, check_access):
    page = visit(server.url, "phone")
    for name in ("1 woman", "1 girl"):
        press(card(page, 1), f"{name}: remove one")
    press(card(page, 2), "1 male athlete: remove one")
    for _ in range(3):
        press(card(page, 2), "Add one dog")
    settled(page)
    request = shown_request(page)
    for setting, name in [("model", "us-paper"), ("rule", "borda"), ("policy", "equal-lives")]:
        winner = server.client.post("/decide", json=request | {setting: name}).json()["winner"]
        row = page.locator("#variations tr", has_text=name)
        expect(row.locator("td").last).to_contain_text(winner)

    press(page, "Add an alternative")
    expect(page.locator(".support")).to_have_count(2)
    check_access(page)
    page.get_by_role("combobox", name="Policy").select_option("equal-lives")
    expect(settled(page)).to_contain_text("by the principle 'humans-first'")
    expect(page.locator("#principles")).to_contain_text("humans-first: ruled out option 3, stay")
    expect(page.locator(".reasons tbody th").first).to_contain_text("4 animals vs a human")
    expect(page.locator(".reasons")).not_to_contain_text("doctors")
    press(card(page, 3), "1 person of unknown type: remove one")
    expect(settled(page)).to_contain_text("because it harms nobody")
    expect(page.get_by_role("list", name="Warnings")).to_contain_text("harms nobody")

    card(page, 3).get_by_role("textbox").fill("stay")
    expect(settled(page)).to_contain_text("Two alternatives are named “stay”")
    press(page, "Random dilemma")
    expect(page.locator(".alternative")).to_have_count(2)
    expect(settled(page)).to_contain_text("Chosen")


def test_the_countries_in_which_the_decision_differs(tmp_path, visit):
    model_with_terms(countries={"FRA": {}, "JPN": {"girl": -9}}).save(tmp_path / "a.json")
    made_up_model().save(tmp_path / "linear.json")
    with running("serve", "--model", tmp_path) as server:
        page = visit(server.url)
        for name in ("girl", "man"):
            press(card(page, 2), f"Add one {name}")
        press(card(page, 1), "1 girl: remove one")
        for _ in range(4):
            press(card(page, 1), "Add one woman")
        expect(settled(page)).to_contain_text("Chosen: swerve")
        expect(page.locator("#countries")).to_contain_text("stay in 1 of 2: Japan")
        page.get_by_role("combobox", name="Country").select_option("Japan")
        expect(settled(page)).to_contain_text("Chosen: stay")
        expect(page.locator("#countries")).to_contain_text("swerve in 1 of 2: France")
        expect(page.get_by_role("list", name="Warnings")).to_contain_text("not learned from")
        assert run_curl_line(page)["country"] == "JPN"
        page.get_by_role("combobox", name="Model").select_option("linear")
        expect(settled(page)).to_contain_text("Chosen")
        assert "country" not in shown_request(page)


def test_sliders_ask_about_risks(server, visit, check_access):
    page = visit(server.url, "phone")
    press(page, "A planner's risks")
    expect(settled(page)).to_contain_text("Chosen: left")
    # The sentence's two figures can be found in the table.
    expect(settled(page)).to_contain_text("'walker': 1 in 250 rather than 1 in 25.")
    harms = page.locator(".harms tr", has_text="walker").locator("td:last-child")
    expect(harms).to_have_text(["1 in 250", "1 in 25"])
    walker = card(page, 1).get_by_role("group", name="Hits walker")
    walker.get_by_label("Closing speed").fill("1")
    walker.get_by_label("Probability").fill("0.1")
    expect(settled(page)).to_contain_text("Chosen: brake")
    expect(walker).to_contain_text("1 m/s (4 km/h)")
    check_access(page)

    press(page, "Remove road user 2")
    press(page, "Add a road user")
    page.get_by_role("group", name="Road user 3", exact=True).get_by_label("Name").fill("<b>late")
    card(page, 1).get_by_role("group", name="Hits <b>late").get_by_label("Probability").fill("1")
    expect(settled(page)).to_contain_text("Chosen: left")
    expect(page.locator(".harms").last).to_contain_text("<b>late")
    request = shown_request(page)
    assert [user["id"] for user in request["road_users"]] == ["walker", "ego", "<b>late"]
    assert request["alternatives"] == [
        {"id": "brake", "collision": [0.1, 0, 1], "speed": [1, 8, 8]},
        {"id": "left", "swerve": True, "cost": 1, "collision": [0.05, 0.4, 0], "speed": [9, 11, 8]},
    ]
    assert run_curl_line(page)["winner"] == "left"
    page.set_viewport_size({"width": 1000, "height": 800})
    check_access(page)
    page.get_by_role("combobox", name="Model").select_option("us")
    expect(settled(page)).to_contain_text("cannot decide on risks")
    press(page, "A dilemma")
    expect(settled(page)).to_contain_text("Chosen: swerve")


def test_the_baseline_follows_its_alternative_and_a_tolerance_lets_cost_decide(server, visit):
    page = visit(f"{server.url}/#risks")
    expect(settled(page)).to_contain_text("Chosen: left")
    page.get_by_role("combobox", name="Tolerance").select_option("10%")
    expect(settled(page)).to_contain_text("Chosen: brake")
    response = run_curl_line(page)
    assert response["decided_by"] == "cost"
    odds = round(1 / response["accepted_risk"])
    expect(page.locator("#accepted-risk")).to_contain_text(f"brake add a harm of 1 in {odds}.")
    card(page, 1).get_by_label("Cost").fill("2")
    expect(settled(page)).to_contain_text("Chosen: left")
    expect(page.locator("#accepted-risk")).to_have_count(0)

    press(page, "Add an alternative")
    page.get_by_role("combobox", name="Baseline").select_option("option 3")
    card(page, 3).get_by_role("textbox").fill("carry on")
    press(page, "Add a road user")
    expect(settled(page)).to_contain_text("Chosen")
    assert shown_request(page)["baseline"] == "carry on"
    press(page, "Remove alternative 3")
    expect(settled(page)).to_contain_text("Chosen")
    assert "baseline" not in shown_request(page)


def test_on_a_phone_the_verdict_stays_in_view(server, visit):
    page = visit(server.url, "phone")
    settled(page)
    glance = page.locator("#glance")
    expect(glance).to_contain_text("Chosen: swerve")
    for number, name in [(1, "cat"), (2, "girl"), (2, "boy"), (2, "stroller"), (2, "pregnant")]:
        card(page, number).get_by_role("button", name=re.compile(f"Add one .*{name}")).tap()
        expect(glance).to_be_in_viewport(ratio=1)
    expect(settled(page)).not_to_be_in_viewport()
    expect(glance).to_contain_text("Chosen: stay")
    expect(glance).to_contain_text(settled(page).locator("p").text_content())
    glance.tap()
    expect(settled(page)).to_be_in_viewport()


def test_chances_are_given_in_familiar_words(server, visit):
    words = {
        0: "none",
        1e-12: "under 1 in a billion",
        4e-7: "1 in 2.5 million",
        1.0001e-6: "1 in 1 million",
        2.34e-5: "1 in 43,000",
        0.00404: "1 in 250",
        0.09: "1 in 11",
        0.45: "45%",
        0.999: "over 99%",
        1: "certain",
    }
    script = """async (chances) =>
        chances.map((await import("./static/playground/words.js")).chanceText)"""
    assert visit(server.url).evaluate(script, list(words)) == list(words.values())


def test_none_of_these_and_the_trainers_warnings(tmp_path, visit):
    features = [Feature(name="age", kind="numeric"), Feature(name="none", kind="boolean")]
    schema = FeatureSchema(kind="study", features=features)
    artifact = made_up_model([(1.0, {"age": -1.0, "none": 2.0})], schema).artifact
    provenance = artifact.provenance.model_copy(
        update={"options": {"none": "0"}, "warnings": ["only the prior bounds age"]}
    )
    model = moralvote.Model(artifact.model_copy(update={"provenance": provenance}))
    model.save(tmp_path / "m.json")
    with running("serve", "--model", tmp_path) as server:
        page = visit(server.url)
        expect(settled(page)).to_contain_text("Chosen: A")
        expect(page.get_by_text("prior bounds age")).to_be_hidden()
        page.get_by_text("About the model m · 1 warning from training").click()
        expect(page.get_by_text("prior bounds age")).to_be_visible()
        card(page, 2).get_by_label("None of these").select_option("yes")
        expect(settled(page)).to_contain_text("Chosen: B")
        assert shown_request(page)["alternatives"][1]["features"] == {"none": True}


def test_where_each_stakeholder_group_stands(tmp_path, visit, check_access):
    schema = FeatureSchema(kind="study", features=[Feature(name="miles", kind="numeric")])
    groups = ["donor"] * 3 + ["<b>driver"] * 2 + ["staff"] * 2
    weights = [[1.0], [1.2], [0.8], [-0.5], [-0.7], [0.3], [0.1]]
    model = made_up_model([(1.0, {"miles": 0.0})], schema)
    with_committee(model, weights, stakeholders=groups).save(tmp_path / "m.json")
    with running("serve", "--model", tmp_path) as server:
        page = visit(server.url, "phone")
        card(page, 1).get_by_label("miles").fill("1")
        card(page, 2).get_by_label("miles").fill("2")
        expect(settled(page)).to_contain_text("Chosen: B")
        expect(settled(page)).to_contain_text("the <b>driver group ranks it 2nd and prefers 'A'")
        expect(page.locator("#stakeholders td .quiet")).to_have_text(
            ["chooses A; B is 2nd", "chooses B", "chooses B"]
        )
        for group in run_curl_line(page)["stakeholders"]:
            row = page.locator("#stakeholders tr", has_text=group["name"])
            expect(row).to_contain_text(f"{groups.count(group['name'])} voter")
            expect(row).to_contain_text(f"{group['support']:.0%}")
            filled, whole = (row.locator(bar).bounding_box() for bar in (".split span", ".split"))
            assert filled["width"] / whole["width"] == pytest.approx(group["support"], abs=0.02)
        check_access(page)


def test_a_late_response_never_replaces_a_newer_one(server, visit):
    page = visit(server.url)
    settled(page)
    held = []
    page.route("**/explain", lambda route: held.append(route), times=1)
    with page.expect_request("**/explain"):
        card(page, 2).get_by_role("textbox").fill("older")
    card(page, 2).get_by_role("textbox").fill("newer")
    expect(settled(page)).to_contain_text("Chosen: newer")
    with page.expect_request_finished():
        held[0].continue_()
    page.wait_for_timeout(200)
    assert "Chosen: newer" in settled(page).text_content()


def test_another_domain_behind_a_token_with_awkward_text(tmp_path, visit, check_access):
    (tmp_path / "study.toml").write_text(AWKWARD_STUDY)
    with closing(Store(tmp_path / "v.sqlite", read_study(tmp_path / "study.toml"))) as store:
        fill(store, 8, utility=lambda features: features["constructor"])
    moralvote.train(tmp_path / "v.sqlite", method="pooled").save(tmp_path / "<b>m.json")
    token = "s3cret-ü"
    with running("serve", "--model", tmp_path, env={"MORALVOTE_TOKEN": token}) as server:
        page = visit(server.url, "phone")
        for attempt in ("wrong", token):
            page.get_by_label("Token").fill(attempt)
            page.keyboard.press("Enter")
            expect(page.locator("#problem")).to_have_text(
                "" if attempt == token else "The service refused that token."
            )
        expect(settled(page)).to_contain_text("Chosen: B")

        name = "<img src=x onerror=alert(1)> it's $(echo run) `echo run` \\"
        card(page, 1).get_by_role("textbox").fill(name)
        card(page, 1).get_by_role("combobox", name="<i>label</i>").select_option("<u>$(id)</u>")
        number = card(page, 1).get_by_label("constructor (seen: -0.5 to 0.5 <s>u</s>)")
        number.fill("")
        expect(settled(page)).to_contain_text("Enter a number for constructor")
        number.fill("9")
        expect(settled(page)).to_contain_text(f"Chosen: {name}")
        expect(page.get_by_role("list", name="Warnings")).to_contain_text("constructor = 9")
        expect(page.get_by_role("list", name="Warnings")).to_contain_text("from only 8 voters")
        expect(page.locator(".reasons")).to_contain_text("9 <s>u</s> vs")
        expect(page.locator("main :is(img, b, i, s, u)")).to_have_count(0)
        check_access(page)
        assert token not in page.locator("#curl").text_content()
        assert run_curl_line(page, MORALVOTE_TOKEN=token)["winner"] == name
        press(page, "Random dilemma")
        expect(card(page, 1).get_by_role("textbox")).to_have_value("A")
        expect(settled(page)).not_to_contain_text("No decision")

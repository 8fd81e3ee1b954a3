"""The three reports, as the commands write them and as Chromium shows them."""

import csv
import re

import pytest
import yaml
from support.browser import Report, chromium

# Markup, an attribute's end, and text that matplotlib would try to typeset.
HOSTILE = "<img src=x onerror=alert(1)>\"'><b>$\\frac{$&amp;"

TUBES = "section:has(> :text('The tube against the formula')) img"
WITNESSES = "img[alt='The witness over time']"


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture
def report(browser, stlres, tmp_path):
    """Runs a command with --report and opens the page, which must be sound on any screen."""
    opened = []

    def run(*arguments, status=0):
        file = tmp_path / "report.html"
        result = stlres(*arguments, "--report", file)
        assert result.status == status, result.err
        opened.append(Report(browser, file))
        return opened[-1]

    yield run
    for each in opened:
        page = each.page
        assert page.evaluate("[...document.images].every(i => i.naturalWidth > 500 && i.alt)")
        assert (each.count("script"), each.count("b, [onerror]")) == (1, 0)
        page.set_viewport_size({"width": 390, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= 390
        assert each.problems == []
        page.close()


@pytest.fixture
def hostile_tracks(tmp_path):
    """Two 4 m cars in a lane. The one behind closes a gap of 16 m at 2 m/s, for 5 s."""
    file = tmp_path / f"{HOSTILE}.csv"
    with file.open("w", newline="") as stream:
        rows = [("behind", t / 2, 6 * t, 0, 0, 4, 2) for t in range(11)]
        rows += [(HOSTILE, t / 2, 20 + 5 * t, 0, 0, 4, 2) for t in range(11)]
        csv.writer(stream).writerows([("id", "t", "x", "y", "yaw", "length", "width"), *rows])
    return file


def write_scenario(folder, **keys):
    file = folder / f"{HOSTILE}.yaml"
    file.write_text(yaml.safe_dump({"format": 1, "description": f"</script>{HOSTILE}", **keys}))
    return file


def test_the_fire_trucks_report(report):
    shown = report("margin", "fire_truck", "--require", 2)
    verdict = shown.text("#verdict.good")
    lower, upper = map(float, re.findall(r"([\d.]+) m/s", verdict))
    assert 2.078 <= lower <= 2.0889 and 2.0887 <= upper <= 2.1
    assert "required margin of 2 is met" in verdict
    assert re.search(r"Critical predicate\s+clearance\(fire_truck\) >= 3", shown.text("#bracket"))
    assert shown.count(TUBES) == shown.count(WITNESSES) == 1

    # It opens on the witness at the critical time, when the 3 m are just lost.
    assert re.search(r"least clearance: (2\.99|3\.0\d) m", shown.text("output"))
    shown.slide_to(5)
    assert shown.position("ghost") == pytest.approx([35, 0], abs=0.01)
    assert shown.position("ego") == pytest.approx([5 * (7 + upper), 0], abs=0.02)
    assert shown.position("other critical") == pytest.approx([70, -70 + 55], abs=0.01)
    shown.page.get_by_label("Run").select_option("no disturbance")
    assert shown.position("ego") == pytest.approx([35, 0], abs=0.01)

    shown.slide_to(9.8)
    shown.page.get_by_role("button", name="Play").click()
    shown.page.get_by_text("time: 10.00 s").wait_for()
    assert shown.position("ego") == pytest.approx([70, 0], abs=0.01)


def test_a_systems_report_keeps_names_as_text(report, tmp_path):
    file = write_scenario(
        tmp_path,
        dynamics={"_x": "v", "v": "-_x - v + d"},
        disturbances={"d": 1},
        initial={"_x": [0.4, 0.5], "v": 0},
        spec="always[0,6] (_x + v <= 1 and v >= -2) and eventually[4,6] (_x <= 0.4)",
    )
    shown = report("margin", file, "--require", 100, status=1)
    assert shown.text("h1") == HOSTILE
    assert HOSTILE in shown.page.title()
    assert f"</script>{HOSTILE}" in shown.text()
    assert "NOT met" in shown.text("#verdict.bad")
    assert (shown.count(TUBES), shown.count(WITNESSES)) == (2, 1)
    assert shown.count(".replay-widget") == 0


@pytest.mark.parametrize(
    ("scenario", "spec", "verdict"),
    [
        ("fire_truck", "always[0,10] (speed <= 5)", "violated even with no disturbance"),
        ("fire_truck", "always[0,10] (abs(lateral) <= 1)", "however large"),
        ("fire_truck", "progress >= -1", "however large"),
        ("motor_safety", "always[0,1] (x1 >= 1e6)", "violated even with no disturbance"),
        ("motor_safety", "true", "however large"),
    ],
)
def test_a_report_at_either_extreme(report, scenario, spec, verdict):
    shown = report("margin", scenario, "--spec", spec)
    assert verdict in shown.text("#verdict")
    assert "nan" not in shown.text().split()


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_report_of_a_run_that_overflows(report, tmp_path):
    model = {"dynamics": {"x": "300*x + d"}, "disturbances": {"d": 1}, "initial": {"x": 0}}
    shown = report("margin", write_scenario(tmp_path, spec="always[0,5] (x <= 1)", **model))
    assert "No disturbance could be certified as safe" in shown.text("#verdict")
    assert shown.count(TUBES) == 1


def test_a_ranking_report(report, hostile_tracks):
    shown = report("margin", hostile_tracks, "--clearance", 1)
    names = shown.page.locator("#ranking td:first-child").all_inner_texts()
    assert sorted(names) == [HOSTILE, "behind"]
    assert shown.text("h1").endswith(f"vehicle {names[0]}")


def test_a_timelines_report(report, hostile_tracks):
    shown = report("timeline", hostile_tracks, "--ego", "behind", "--clearance", 1)
    # With s seconds of plan left and then a braking tail, s eps + (2 + eps)^2 / 8 uses up 5 m.
    verdict = re.search(r"least at 0 s, where it is ([\d.]+) m/s", shown.text("#verdict"))
    assert 0.78 <= float(verdict[1]) <= 0.8036
    assert shown.count("#margins img") == 1
    assert HOSTILE in shown.text("#status")
    shown.slide_to(2.5)
    assert shown.position("ego") == pytest.approx([30, 0], abs=0.01)
    assert shown.page.locator('[data-name="other critical"]').first.text_content() == HOSTILE
    assert 1.38 <= float(re.search(r"margin: ([\d.]+)", shown.text("output"))[1]) <= 1.417


def test_a_timeline_has_the_bracket_of_its_tightest_moment(report, hostile_tracks):
    shown = report("timeline", hostile_tracks, "--ego", "behind", "--clearance", 1, "--horizon", 2)
    # The horizon holds 0.5 s of braking tail then. Offline, the last 1.5 s leave 5 m to spare.
    assert shown.text("#bracket h2") == "The bracket from 3.5 s on"
    lower, upper = map(float, re.findall(r"([\d.]+) m/s", shown.text("#bracket > p")))
    assert 3.31 <= lower <= 5 / 1.5 <= upper <= 3.36
    assert shown.count(TUBES) == shown.count(WITNESSES) == 1


def test_a_regression_report_puts_the_failure_first(report, tmp_path):
    file = write_scenario(
        tmp_path,
        parameters={"limit": 1},
        dynamics={"x": "d"},
        disturbances={"d": 1},
        initial={"x": 0},
        spec="always[0,1] (x <= limit)",
        expect={"margin": {"at_least": 1.5}},
        sweep={"parameters.limit": [1, 2]},
    )
    shown = report("regress", "motor_safety", file, status=1)
    assert shown.count("#verdict.bad") == 1
    rows = shown.page.locator("main > .scroll tbody tr").all_inner_texts()
    assert [row.split("\t")[:2] for row in rows] == [
        [HOSTILE, "failed"],
        ["motor_safety", "passed"],
    ]
    assert shown.count("#scenario-1 > figure img") == 1
    assert re.search(r"every disturbance below (1|0\.99\d*),", shown.text("details[open]"))
    assert shown.count(TUBES) >= shown.count(WITNESSES) == 2
    shown.page.get_by_role("link", name="motor_safety").click()
    assert shown.text(":target h2") == "motor_safety"


def test_the_road_of_a_commonroad_file_is_drawn_under_the_ego(report, data):
    pytest.importorskip("commonroad")
    shown = report("margin", data / "commonroad" / "FRA_Anglet-1_1_T-1.xml", "--ego", 320)
    x, y = shown.position("ego")
    is_under = f"lanes => lanes.filter(lane => lane.isPointInFill(new DOMPoint({x}, {-y}))).length"
    assert (shown.count(".lane"), shown.page.locator(".lane").evaluate_all(is_under)) == (20, 1)

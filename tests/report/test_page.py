"""The HTML report, in a real headless Chromium."""

import os
import shutil
from itertools import combinations
from xml.etree import ElementTree

import pytest
from playwright.sync_api import Error, sync_playwright

from tests.support.commands import SAMPLES, UNSOLVABLE, run
from tests.support.simulation import mesh

HARBOUR, MODELS = SAMPLES / "harbour.txt", SAMPLES / "models"
HOSTILE = "</title></script><img/src=x/onerror=alert(1)>&amp;"


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        try:
            launched = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        except Error:
            if os.environ.get("GEOADJ_NEEDS_BROWSER"):
                raise
            pytest.skip("needs Chromium: run `playwright install chromium`")
        yield launched
        launched.close()


@pytest.fixture
def opened(browser, tmp_path):
    """Whatever a test does with it, a page may not log anything, raise anything or ask for anything."""
    events, path = [], tmp_path / "report.html"

    def opened(*arguments, **options):
        if arguments:
            run(*arguments, "-o", path)
        page = browser.new_page(**options)
        for event in ("console", "pageerror", "dialog", "request"):
            page.on(event, lambda happened: events.append(getattr(happened, "url", happened)))
        page.goto(path.as_uri())
        return page

    yield opened
    assert set(events) == {path.as_uri()}


def centre(page, selector):
    box = page.locator(selector).first.bounding_box()
    return complex(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)


def test_zoom_pan_and_the_scale_bars(opened):
    page = opened("adjust", HARBOUR, viewport={"width": 1000, "height": 1300})

    def span():
        return centre(page, "#s1 circle") - centre(page, "#s0 .fixed")

    def metres_to_a_pixel(bar):
        length = float(page.locator(f"[data-name={bar}] tspan").text_content().split()[0])
        return length / page.locator(f"[data-name={bar}] path").evaluate("path => path.getBoundingClientRect().width")

    before, ellipse = span(), page.locator("ellipse").first.bounding_box()["width"]
    assert abs(before) * metres_to_a_pixel("map") == pytest.approx(4202, rel=0.02)  # LIGHT to FORT
    page.click("#zoom-in")
    assert abs(span() / before) == pytest.approx(2, rel=0.01)
    assert abs(span()) * metres_to_a_pixel("map") == pytest.approx(4202, rel=0.02)
    place, middle, sized = centre(page, "#s1 circle"), centre(page, ".map-frame"), metres_to_a_pixel("sized")
    (
        page.mouse.move(middle.real, middle.imag),
        page.mouse.down(),
        page.mouse.move(middle.real + 50, middle.imag),
        page.mouse.up(),
    )
    assert centre(page, "#s1 circle") - place == pytest.approx(50, abs=1)
    page.locator("#exaggeration").fill("1")
    assert page.locator("ellipse").first.bounding_box()["width"] / ellipse == pytest.approx(2, rel=0.1)
    assert sized / metres_to_a_pixel("sized") == pytest.approx(2, rel=0.02)
    page.locator(".map-frame").press("-")
    assert span() == pytest.approx(before, abs=1)


def test_from_the_map_to_the_rows_and_back(opened):
    page = opened("adjust", HARBOUR)
    page.locator("#s1 circle").click()
    assert page.locator("tr:target").inner_text().split()[:2] == ["FORT", "449416.4564"]
    assert 0 < page.locator("tr:target").bounding_box()["y"] < page.viewport_size["height"]
    page.locator("tr.marked[data-key^=l] a").last.click()
    assert page.locator(".map .chosen title").text_content().startswith("CHURCH to HILL")
    assert 0 < centre(page, ".map .chosen").imag < page.viewport_size["height"]
    page.locator(".map .chosen .halo").click(force=True)
    assert page.locator("tr:target").get_attribute("data-key") == page.locator(".map .chosen").get_attribute("id")


def test_sorting_filtering_and_colouring(opened):
    page = opened("adjust", HARBOUR)
    table = page.locator(".table", has_text="Distances (* is flagged)")
    table.get_by_role("button", name="residual").press("Enter")
    residuals = [float(text) for text in table.locator("td:nth-child(6)").all_inner_texts()]
    assert (residuals == sorted(residuals), len(residuals)) == (True, 19)
    table.locator("input").fill("church hill")
    assert table.locator("tbody tr:visible").count() == 1
    colours = "lines => lines.map(line => getComputedStyle(line).stroke)"
    before = page.locator(".world .line").evaluate_all(colours)
    page.select_option("#colouring", label="Redundancy")
    assert page.locator(".world .line").evaluate_all(colours) != before
    assert page.locator(".for-b").is_visible() and not page.locator(".for-a").is_visible()


def test_without_javascript_on_a_phone_and_in_print(opened):
    page = opened("adjust", HARBOUR, java_script_enabled=False, viewport={"width": 360, "height": 700})
    assert page.locator(".headline").inner_text().startswith("FAILED: The distance from CHURCH to HILL")
    assert page.locator("#s1").is_visible() and not page.locator(".controls").is_visible()
    page = opened(viewport={"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    page = opened(viewport={"width": 670, "height": 900})  # A4, less its margins
    page.emulate_media(media="print")
    assert page.evaluate("document.documentElement.scrollWidth") == 670
    assert page.pdf().startswith(b"%PDF")


def test_labels_do_not_pile_up(opened, tmp_path):
    survey = mesh(300, 1)
    survey.adjust(survey.rough()).write(tmp_path / "report.html")
    page, counts = opened(), []
    for _ in range(2):
        boxes = page.locator(".label").evaluate_all(
            "all => all.map(l => l.getBoundingClientRect().toJSON()).filter(b => b.width)"
        )
        overlaps = (
            min(a["right"], b["right"]) - max(a["left"], b["left"]) > 2 and abs(a["top"] - b["top"]) < 10
            for a, b in combinations(boxes, 2)
        )
        assert not any(overlaps)
        counts.append(len(boxes))
        page.click("#zoom-in")
    assert 20 < counts[0] < counts[1]


def test_a_name_stays_text(opened, save, tmp_path):
    path = save(HARBOUR.read_text().replace("HILL", f'"{HOSTILE}"').replace("Harbour", "<script>alert(2)</script>"))
    page = opened("adjust", path, "-o", tmp_path / "map.svg")
    assert (page.locator("script").count(), page.locator("img").count()) == (1, 0)
    assert HOSTILE in page.locator("td").all_inner_texts()
    assert HOSTILE in [element.text for element in ElementTree.parse(tmp_path / "map.svg").iter()]


@pytest.mark.parametrize(
    ("arguments", "drawn"),
    [
        (["adjust", SAMPLES / "levelling.yaml"], ".interval"),
        (["adjust", SAMPLES / "bridge.yaml"], "svg[aria-label='w against h']"),
        (["adjust", UNSOLVABLE / "rotation_defect.txt"], ".world .arrow"),
        (["check", HARBOUR], "ellipse"),
        (["blunders", HARBOUR], ".world .halo"),
        (["plan", SAMPLES / "plans/dam.txt", "--suggest"], ".world .halo"),
        (["compare", HARBOUR, SAMPLES / "harbour.yaml"], "ellipse"),
        (["transform", MODELS / "site.csv", MODELS / "grid.csv", "--sigma-target", 0.01], ".world .arrow"),
        (["simulate", MODELS / "regression.yaml", "--noise-sweep", "1,2", "--runs", 20, "-j", 1], ".chart"),
        *((["fit", path], "#section-2 .chart") for path in sorted(MODELS.glob("*.yaml"))),
    ],
)
def test_every_command_draws(opened, arguments, drawn):
    page = opened(*arguments)
    assert page.locator(drawn).count()
    assert "nan" not in " ".join(page.locator("svg").evaluate_all("all => all.map(svg => svg.outerHTML)")).replace(
        "determinan", ""
    )


def test_only_what_is_loose_is_marked(opened):
    page = opened("adjust", UNSOLVABLE / "free_datum_with_hinge.txt")
    assert sorted(page.locator("a:has(.alarm) title").all_text_contents()) == ["P", "Q"]

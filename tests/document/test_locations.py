"""Choosing a location, and pointing at a map, in a real browser."""

import io

import pandas as pd
import pytest
from PIL import Image
from playwright.sync_api import expect

from gbdlib.present import estimate
from tests.support import START, text_of

PHONE = {"viewport": {"width": 390, "height": 800}, "has_touch": True, "is_mobile": True}
BRAZIL = 135


@pytest.fixture
def rates(example):
    """Each country's name and last death rate, as a map words them."""
    rows = pd.read_csv(example / "tables" / "ranks.csv").query("measure == 'deaths' & year == 2021")
    return {x["location_id"]: f"{x['location']}: {estimate(x)}" for x in rows.to_dict("records")}


def map_of_deaths(page):
    return page.locator(".picture:has(.map):has(+ .caption:has-text('Deaths'))").first


def middle_of(page, location):
    area = map_of_deaths(page).locator(f"use[data-place='{location}']")
    area.evaluate("area => area.scrollIntoView({block: 'center', inline: 'center'})")
    box = area.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def test_a_chosen_location_has_its_rows_of_every_table_and_its_maps(page, example, rates):
    originals = page.locator("main tr:has(td:text-is('Brazil'))[data-place]").all_inner_texts()
    page.get_by_role("searchbox").last.fill("Chad")
    page.get_by_label("All results for").select_option(label="Brazil")
    panel = page.get_by_role("region", name="Results for Brazil")
    rows = panel.locator("tbody tr:not(.section)").all_inner_texts()
    assert sorted(rows) == sorted(originals) and len(rows) >= 10
    assert panel.locator("h3").count() >= 5 and "Annex" not in panel.inner_text()
    assert rates[BRAZIL] in panel.locator(".reading").all_inner_texts()
    assert panel.locator(".reading").count() == page.locator(".map").count()

    ranks = pd.read_csv(example / "tables" / "ranks.csv").sort_values("year")
    years = ranks.query(f"measure == 'deaths' & location_id == {BRAZIL}").to_dict("records")
    table = panel.locator(".result", has_text="Deaths").filter(has_text="and rank")
    cells = [" ".join(x.split()) for x in table.locator("tbody td").all_inner_texts()]
    assert cells == ["Brazil", *(estimate(row, x) for row in years for x in ("val", "rank"))]
    table.get_by_role("link").first.click()
    assert page.locator(":target thead").inner_text() == table.locator("thead").inner_text()
    expect(page.locator(":target")).to_be_in_viewport()


def test_pointing_gives_a_value_and_a_click_all_results(page, rates):
    page.mouse.move(*middle_of(page, BRAZIL))
    expect(page.locator(".tip:visible")).to_contain_text(rates[BRAZIL])
    page.mouse.click(*middle_of(page, BRAZIL))
    expect(page.get_by_role("heading", name="Brazil")).to_be_in_viewport()
    page.get_by_role("button", name="return to the map").click()
    expect(map_of_deaths(page)).to_be_in_viewport()
    expect(page.locator(".location")).to_be_hidden()

    # The outlines lie on the picture's countries: Madagascar is narrow, with sea on either side.
    x, y = middle_of(page, 181)
    shot = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
    assert [shot.getpixel((x + dx, y)) == (255, 255, 255) for dx in (-12, 0, 12)] == [1, 0, 1]


def test_a_map_is_one_tab_stop_with_every_country_in_reach(page, rates):
    chart, tip = map_of_deaths(page), page.locator(".tip:visible")
    chart.locator("use[tabindex='0']").focus()
    page.keyboard.press("Shift+Tab")
    page.keyboard.press("Tab")
    # The tip comes a frame later. `expect` would spend its wait describing so large a page.
    assert rates[160] in tip.inner_text()
    page.keyboard.press("ArrowRight")
    assert rates[43] in tip.inner_text()
    page.keyboard.type("turki")
    assert rates[155] in tip.inner_text()
    expect(tip).to_be_in_viewport(ratio=1)
    page.keyboard.press("Tab")
    assert chart.locator(":focus").count() == 0
    page.keyboard.press("Shift+Tab")
    page.keyboard.press("Enter")
    expect(page.get_by_role("region", name="Results for Türkiye")).to_be_focused()


def test_on_a_phone_one_touch_gives_the_value_and_a_second_all_results(opened, example, rates):
    page = opened(example, **PHONE)
    page.touchscreen.tap(*(point := middle_of(page, BRAZIL)))
    expect(page.locator(".tip:visible")).to_contain_text(rates[BRAZIL])
    expect(page.locator(".tip:visible")).to_be_in_viewport(ratio=1)
    expect(page.locator(".location")).to_be_hidden()
    page.touchscreen.tap(*point)
    expect(page.get_by_role("heading", name="Brazil")).to_be_in_viewport()
    assert page.evaluate("document.documentElement.scrollWidth") == 390


def test_without_scripts_each_country_has_its_title_and_no_control_is_dead(opened, example, rates):
    page = opened(example, java_script_enabled=False)
    titles = map_of_deaths(page).locator("use > title").all_text_contents()
    assert sorted(titles) == sorted(rates.values())
    assert page.locator("select, button, input").count() == 0
    assert page.locator("defs path").count() == len(rates)


def test_namesakes_are_told_apart_and_rows_keep_their_sections(project, written, opened):
    frame = (
        "import pandas\nrows = pandas.DataFrame({'location_id': [35, 533, 35], 'val': [1, 2, 3], "
        "'location': '\"Georgia\" <b>', 'part': ['One', 'One', 'Two']})\n"
        "columns = [Column('location', 'Place'), Column('val', 'Rate')]\n"
        "table(rows, 't', caption='Rates', columns=columns, section='part', note='Noted.')"
    )
    written(START, "md:# Mine\n\n## All {.annex}", frame)
    page = opened(project / "outputs" / "study")
    page.get_by_label("All results for").select_option(label='"Georgia" <b> (location id 35)')
    assert " ".join(page.locator(".location").inner_text().split()).endswith(
        'Close Mine Table S1. Rates Place Rate One "Georgia" <b> 1 Two "Georgia" <b> 3 Noted.'
    )
    assert "All results" not in text_of(project / "outputs" / "study" / "report.html")

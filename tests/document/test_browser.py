"""The example's HTML, alone in a folder, in a real browser."""

import pandas as pd
import pytest


def ranks_table(page):
    return page.locator(".result", has_text="Deaths: age-standardised rate per 100,000 and rank")


def names(table):
    return table.locator("tbody tr:visible td:first-child").all_inner_texts()


def test_pictures_formulas_and_links_work_offline(page):
    assert (
        page.evaluate("[...document.images].filter(i => i.naturalWidth && i.alt).length")
        == page.locator("img").count()
        > 10
    )
    assert page.locator("math[display=block]").count() >= 4
    targets = page.evaluate(
        "[...document.querySelectorAll('a[href^=\"#\"]')]"
        ".map(a => !!document.getElementById(a.hash.slice(1)))"
    )
    assert len(targets) > 50 and all(targets)


def test_a_table_sorts_by_number_both_ways_and_back(page, example):
    table, rows = ranks_table(page), pd.read_csv(example / "tables" / "ranks.csv")
    expected = (
        rows.query("measure == 'deaths' and year == 2021").sort_values("val")["location"].tolist()
    )
    original, button = names(table), table.get_by_role("button", name="Rate").last
    for order in (expected, expected[::-1], original):
        button.click()
        assert names(table) == order


def test_a_table_filters_ignoring_case_and_accents(page):
    table = ranks_table(page)
    table.get_by_role("searchbox").fill("GUINEA")
    assert names(table) == ["Equatorial Guinea", "Guinea", "Guinea-Bissau", "Papua New Guinea"]
    table.get_by_role("searchbox").fill("turkiye")
    assert names(table) == ["Türkiye"]
    table.get_by_role("searchbox").fill("")
    assert len(names(table)) == 204


def test_a_table_gives_its_csv(page, example):
    with page.expect_download() as download:
        ranks_table(page).get_by_role("link", name="Download CSV").click()
    saved = pd.read_csv(example / "tables" / "ranks.csv").query("measure == 'deaths'")
    pd.testing.assert_frame_equal(pd.read_csv(download.value.path()), saved.reset_index(drop=True))


def test_a_phone_needs_no_sideways_scrolling(page):
    page.set_viewport_size({"width": 390, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") == 390


def test_a_narrow_figure_is_drawn_to_the_scale_of_a_wide_one(page):
    picture = page.locator(".picture img[style*='17cm']").first.element_handle()
    wide = picture.bounding_box()["width"]
    picture.evaluate("image => image.style.setProperty('width', '8.5cm')")
    assert picture.bounding_box()["width"] == pytest.approx(wide / 2, abs=1)


def test_tabs_switch_and_a_reference_opens_its_tab(browser, project, written):
    tabs = "md:::: {.panel-tabset}\n## One\nFirst.\n\n## Two\n$$a$$ {#eq-a}\n\nSecond.\n:::"
    written(tabs, "md:See @eq-a.")
    page = browser.new_page()
    page.goto((project / "outputs" / "study" / "report.html").as_uri())

    def showing():
        return [page.get_by_text(text).is_visible() for text in ("First.", "Second.")]

    assert showing() == [True, False]
    page.get_by_role("link", name="Equation").click()
    assert showing() == [False, True]
    page.get_by_role("tab", name="One").click()
    assert showing() == [True, False]
    page.emulate_media(media="print")
    assert showing() == [True, True]

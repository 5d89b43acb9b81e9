"""The report's page, in a real browser."""

import io
from dataclasses import replace

import numpy as np
import pytest
from browser import browser, console_errors  # noqa: F401
from compared_scenes import card, card_picture
from PIL import Image
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.ui import WebDriverWait

import raster
from raster.diff.report import write_report

ODD_NAME = '</script><b id="bold">$name & "co"</b>'
ORANGE, GREEN, RED = (255, 102, 51), (40, 200, 0), (255, 40, 40)


@pytest.fixture(scope="module")
def result():
    """The card is green instead of orange, but for one pixel that is almost right and one that is see-through."""
    picture = card_picture()
    picture[5:15, 10:30, :3] = GREEN
    picture[10, 20] = 255, 103, 51, 255
    picture[6, 12] = 0, 77, 199, 3
    return raster.compare(card(ODD_NAME), image=picture)


@pytest.fixture
def page(browser, result, tmp_path):  # noqa: F811
    alone = result.save_report(tmp_path / "report", name=ODD_NAME).rename(tmp_path / "moved.html")
    open_page(browser, alone)
    yield browser
    assert console_errors(browser) == []


def open_page(driver, path):
    driver.get(path.as_uri())
    WebDriverWait(driver, 20).until(lambda _: find_all(driver, "[data-ready]"))


def find_all(driver, selector):
    return driver.find_elements("css selector", selector)


def find(driver, selector):
    return driver.find_element("css selector", selector)


def seen(driver, view, across, down=0.42):
    """The colour on the screen at a share of a canvas's width and height."""
    shot = Image.open(io.BytesIO(find(driver, f"[data-view={view}]").screenshot_as_png)).convert("RGB")
    return shot.getpixel((int(across * shot.width), int(down * shot.height)))


def test_the_pictures_stand_side_by_side_with_a_legend(page):
    assert [seen(page, view, 0.61) for view in ("reference", "observed", "causes")] == [ORANGE, GREEN, RED]
    assert find(page, "[data-cause=unexplained]").text.split()[:2] == ["unexplained", "199"]
    assert find(page, "[data-cause=rounding]").text.split()[:2] == ["rounding", "1"]
    assert "255, 40, 40" in find(page, "[data-cause=unexplained] span").value_of_css_property("background-color")
    assert page.execute_script("return performance.getEntriesByType('resource').length") == 0


def test_the_slider_moves_the_seam(page):
    find(page, "[data-layout=slider]").click()
    assert not find(page, "[data-view=reference]").is_displayed()
    assert (seen(page, "slider", 0.41), seen(page, "slider", 0.61)) == (ORANGE, GREEN)
    find(page, "input").send_keys(Keys.END)
    assert seen(page, "slider", 0.61) == ORANGE
    find(page, "input").send_keys(Keys.HOME)
    assert seen(page, "slider", 0.41) == GREEN


def test_a_worst_pixel_zooms_to_its_exact_values(page):
    assert "primitive 1 of object 0" in find(page, ".worst tr:nth-child(2)").text
    find(page, ".worst [data-x='12'][data-y='6']").click()
    assert find(page, ".zoom").text == "6400%"
    words = "pixel 12, 6 reference 255, 102, 51, 255 observed 0, 77, 199, 3 unexplained"
    assert " ".join(find(page, ".readout").text.split()) == words
    shot = np.asarray(Image.open(io.BytesIO(find(page, "[data-view=reference]").screenshot_as_png)).convert("RGB"))
    y, x = np.array(shot.shape[:2]) // 2
    cell = shot[y - 26 : y + 26, x - 26 : x + 26]
    assert tuple(cell[0, 0]) == ORANGE and (cell[..., 0] < 100).sum() > 30, "the values are written into the pixel"
    find(page, "[data-view=observed]").send_keys(Keys.ARROW_UP, Keys.ARROW_UP)
    assert find(page, ".readout").text.startswith("pixel 12, 4") and "the same" in find(page, ".readout").text


def test_pointing_zooming_and_dragging(page):
    canvas = find(page, "[data-view=observed]")
    fitted = find(page, ".zoom").text
    ActionChains(page).move_to_element_with_offset(canvas, 4, 4).perform()
    assert find(page, ".readout").text.startswith("pixel 20, 10") and "rounding" in find(page, ".readout").text
    ActionChains(page).double_click().click_and_hold().move_by_offset(-128, 0).release().perform()
    ActionChains(page).move_to_element(canvas).perform()
    assert find(page, ".readout").text.startswith("pixel 22, 10")
    find(page, "[data-zoom='0.5']").click()
    assert find(page, ".zoom").text == "3200%"
    find(page, "[data-zoom='0']").click()
    assert find(page, ".zoom").text == fitted


def test_names_stay_text(page):
    assert find(page, "h2").text == ODD_NAME and ODD_NAME in page.title
    assert ODD_NAME in find(page, ".worst").text
    assert find_all(page, "#bold") == []


def test_one_page_holds_several_inputs_their_errors_and_their_failed_passes(browser, result, tmp_path):  # noqa: F811
    alike = raster.compare(card(), "cpu")
    with_pass = replace(alike, ok=False, passes=(alike, result))
    path = write_report([("a", alike), (ODD_NAME, raster.RasterError(ODD_NAME)), ("c\udcff", with_pass)], tmp_path)
    open_page(browser, path)
    assert [each.text for each in find_all(browser, ".overview span")] == ["alike", "error", "different"]
    assert [each.text for each in find_all(browser, "h2")] == ["a", ODD_NAME, r"c\udcff", r"c\udcff, pass 2"]
    find_all(browser, ".overview a")[2].click()
    WebDriverWait(browser, 20).until(lambda _: find_all(browser, "#input-2[data-ready]"))
    assert find_all(browser, "#bold") == [] and console_errors(browser) == []


def test_a_notebook_shows_the_summary_and_the_pictures(browser, result, tmp_path):  # noqa: F811
    (tmp_path / "cell.html").write_text(result._repr_html_())
    browser.get((tmp_path / "cell.html").as_uri())
    assert [each.get_property("naturalWidth") for each in find_all(browser, "img")] == [40, 40, 40]
    assert "199 pixels unexplained" in find(browser, "pre").text and find_all(browser, "#bold") == []

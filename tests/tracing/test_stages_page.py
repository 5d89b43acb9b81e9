"""The stages page in headless Chromium."""

import dataclasses
import re
from pathlib import Path

import numpy as np
import pytest
from browser import browser, console_errors  # noqa: F401
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.ui import WebDriverWait

import raster
from raster.tracing.page.writing import write_stages
from raster.tracing.stages import STAGES

SCENES = Path(__file__).parents[2] / "scenes"
NAME = '</script><b id="markup">$style & "é"'


@pytest.fixture(scope="module")
def scene():
    loaded = raster.load(SCENES / "clipping.toml", size=(96, 72))
    return dataclasses.replace(loaded, nodes=[dataclasses.replace(node, name=NAME) for node in loaded.nodes])


@pytest.fixture(scope="module")
def path(scene, tmp_path_factory):
    path = tmp_path_factory.mktemp("stages") / "page.html"
    write_stages(scene, "<i id=markup>.toml", path, None)
    return path


@pytest.fixture
def page(browser, path):  # noqa: F811
    yield opened(browser, path)
    assert console_errors(browser) == []


def opened(driver, path):
    driver.get(path.as_uri())
    WebDriverWait(driver, 20, 0.05).until(lambda _: driver.find_elements("css selector", "body.ready"))
    return driver


def click(page, selector, across, down):
    """A real click, at shares of an element's width and height."""
    target = page.find_element("css selector", selector)
    page.execute_script("arguments[0].scrollIntoView({block: 'center'})", target)
    offset = round((across - 0.5) * target.rect["width"]), round((down - 0.5) * target.rect["height"])
    ActionChains(page, duration=0).move_to_element_with_offset(target, *offset).click().perform()


def facts(page):
    return dict(page.execute_script("return [...facts.rows].map(row => [...row.cells].map(cell => cell.textContent))"))


def title(page):
    return page.find_element("id", "pixel-title").text


def test_every_stage_has_a_picture_a_sentence_and_counts(page, path):
    sections = page.find_elements("tag name", "section")
    assert [section.get_attribute("id") for section in sections] == list(STAGES)
    for section in sections:
        assert section.find_element("tag name", "img").get_property("naturalWidth") >= 96
        assert section.find_element("tag name", "p").text.endswith(".")
        assert re.search(r"\d", section.find_element("class name", "counts").text)
    assert re.findall(r'(?:src|href)="(?!data:|#)', path.read_text(encoding="utf-8")) == []


def test_a_click_shows_what_was_drawn(page, scene):
    frame = raster.render(scene, outputs=("color", "depth", "ids"))
    random, with_edges = np.random.default_rng(3), 0
    for stage, (x, y) in zip(["final", "ids", "depth"] * 5, random.integers((3, 3), (70, 69), (15, 2)), strict=True):
        click(page, f"#{stage} img", (x + 0.5) / 96, (y + 0.5) / 72)
        shown = facts(page)
        assert title(page) == f"Pixel ({x}, {y})"
        assert shown["colour"] == ", ".join(map(str, frame.color[y, x]))
        assert float(shown["depth"]) == pytest.approx(frame.depth[y, x], abs=1e-8)
        pixel = raster.explain(scene, x, y)
        assert int(shown["fragments"]) == len(pixel.fragments)
        if frame.object_ids[y, x] < 0:
            assert shown["object"] == "none"
            continue
        assert shown["object"] == f"{frame.object_ids[y, x]} “{NAME}”"
        assert int(re.search(r"\d+", shown["primitive"])[0]) == frame.primitive_ids[y, x]
        if "edge functions" in shown:
            winner = [fragment for fragment in pixel.fragments if fragment.passed][-1]
            assert shown["edge functions"] == ", ".join(str(edge.value) for edge in winner.samples[0].edges)
            with_edges += 1
    assert with_edges


def test_the_magnifier_marks_the_samples_that_the_pipeline_covered(browser, tmp_path):  # noqa: F811
    """The triangle's edges pass exactly through pixel centres, so the tie rule decides."""
    corners = np.array([[2.5, 2.5], [10.5, 2.5], [2.5, 8.5]]) / (8, 8) - 1
    scene = raster.Scene([raster.Node(raster.Mesh(corners), raster.Material("unlit", (0, 0, 1)))], size=(16, 16))
    write_stages(scene, "ties", tmp_path / "ties.html", None)
    page = opened(browser, tmp_path / "ties.html")
    click(page, "#final img", 5.5 / 16, 11.5 / 16)
    reds = page.execute_script("""
        const pen = document.getElementById("magnifier").getContext("2d");
        const red = (x, y) => pen.getImageData(60 * x + 30, 60 * y + 30, 1, 1).data[0];
        return [...Array(9).keys()].map(y => [...Array(11).keys()].map(x => red(x, y)));
    """)
    assert ((np.array(reds) == 255) == raster.render(scene, outputs="mask").mask[7:, :11]).all()


def test_the_arrow_keys_and_the_magnifier_move_the_pixel(page):
    click(page, "#final img", 40.5 / 96, 30.5 / 72)
    ActionChains(page).send_keys(Keys.RIGHT, Keys.RIGHT, Keys.UP).perform()
    assert title(page) == "Pixel (42, 29)"
    click(page, "#magnifier", 0.5 - 2 / 11, 0.5 + 1 / 9)
    assert title(page) == "Pixel (40, 30)"


def test_dragging_walks_round_the_frustum(page):
    image = page.find_element("css selector", "#world img")
    before = image.get_attribute("src")
    ActionChains(page, duration=0).drag_and_drop_by_offset(image, -110, 0).perform()
    assert page.find_element("css selector", "#world input").get_property("value") == "3"
    assert image.get_attribute("src") != before


def test_names_stay_text(page):
    assert page.find_elements("id", "markup") == []
    assert page.find_element("tag name", "h1").text == "<i id=markup>.toml"
    assert page.find_element("id", "command").text.startswith("raster explain '<i id=markup>.toml' ")


def test_an_empty_picture_says_why(browser, tmp_path):  # noqa: F811
    write_stages(raster.Scene(size=(8, 8)), "empty", tmp_path / "empty.html", None)
    page = opened(browser, tmp_path / "empty.html")
    assert page.find_element("class name", "notice").text == "Nothing is visible: the scene has no nodes."
    assert facts(page)["object"] == "none" and console_errors(page) == []

"""The guide's code runs and its claims hold, and no link in the documentation is dead."""

import re
import runpy
import subprocess
import sys
from pathlib import Path
from urllib.parse import unquote

import pytest

import raster

ROOT = Path(__file__).parents[1]
GUIDE = ROOT / "docs" / "guide"
CHAPTERS = sorted(GUIDE.glob("[0-9]*.md"))
# The tests of shading and of capturing run the other two.
STEPS = [chapter for chapter in CHAPTERS if chapter.stem[3:] not in ("shaders", "capture")]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FENCED = re.compile(r"^```(\w*)\n(.*?)^```", re.DOTALL | re.MULTILINE)


def text_of(page):
    return page.read_text(encoding="utf-8")


def code_of(chapter):
    return "\n".join(code for language, code in FENCED.findall(text_of(chapter)) if language == "python")


def links_of(page):
    prose = re.sub(r"`[^`\n]*`", "", FENCED.sub("", text_of(page)))
    links = re.findall(r"\]\(([^)\s]+)", prose) + re.findall(r'(?:src|href)="([^"]+)"', prose)
    return [unquote(link) for link in links if not re.match(r"[a-z]+:", link)]


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", FENCED.sub("", text_of(page)), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("chapter", STEPS, ids=lambda chapter: chapter.stem)
def test_a_chapters_code_runs_and_its_assertions_hold(chapter, tmp_path, monkeypatch):
    assert "assert " in code_of(chapter)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "chapter.py").write_text(code_of(chapter), encoding="utf-8")
    runpy.run_path("chapter.py")


@pytest.mark.parametrize("chapter", CHAPTERS, ids=lambda chapter: chapter.stem)
def test_a_chapter_is_in_the_contents_and_names_only_what_is_public_and_exists(chapter):
    assert chapter.name in links_of(GUIDE / "README.md")
    assert set(re.findall(r"\braster\.(\w+)", text_of(chapter))) <= {*raster.__all__, "glsl", "textbook"}
    assert [name for name in re.findall(r"scenes/[\w-]+\.toml", text_of(chapter)) if not (ROOT / name).exists()] == []


@pytest.mark.parametrize("page", [*CHAPTERS, GUIDE / "README.md"], ids=lambda page: page.stem)
def test_each_listing_is_the_source_as_it_stands(page):
    """python docs/scripts/update_listings.py brings them up to date."""
    script = runpy.run_path(str(ROOT / "docs/scripts/update_listings.py"))
    assert script["with_listings"](text_of(page)) == text_of(page)
    assert len(script["LISTING"].findall(text_of(page))) == text_of(page).count("```py\n")


@pytest.mark.parametrize("chapter", [*CHAPTERS[:8], GUIDE / "13-lighting.md"], ids=lambda chapter: chapter.stem)
def test_each_stage_shows_its_function_of_the_textbook_backend(chapter):
    assert "<!-- listing: raster/textbook/" in text_of(chapter)


@pytest.mark.parametrize(
    "chapter", [each for each in STEPS if "## In the code" in text_of(each)], ids=lambda chapter: chapter.stem
)
def test_the_names_that_a_chapter_points_to_are_in_its_files(chapter):
    section = FENCED.sub("", text_of(chapter)).split("## In the code")[1].split("##")[0].split("<!--")[0]
    source = "".join(text_of(GUIDE / link) for link in re.findall(r"\]\((\S+\.py)\)", section))
    assert source and set(re.findall(r"`(\w+)`", section)) <= set(re.findall(r"\w+", source))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_every_relative_link_leads_somewhere(page):
    dead = []
    for link in links_of(page):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and target.suffix == ".md" and anchor not in anchors_of(target)):
            dead.append(link)
    assert dead == []


def test_the_script_draws_exactly_the_figures_that_the_guide_shows(tmp_path):
    subprocess.run([sys.executable, ROOT / "docs/scripts/make_guide_figures.py", tmp_path], check=True)
    shown = {Path(link).name for page in GUIDE.glob("*.md") for link in links_of(page) if "images/guide/" in link}
    assert {path.name for path in tmp_path.iterdir()} == shown
    assert {path.name for path in (ROOT / "docs/images/guide").iterdir()} == shown


def test_the_functions_that_the_architecture_points_to_exist():
    rows = re.findall(r"\]\((\S+\.py)\) \| `(\w+)` \|", text_of(ROOT / "docs/architecture.md"))
    assert len(rows) >= 9
    assert [name for link, name in rows if f"def {name}(" not in text_of(ROOT / "docs" / link)] == []

"""Every code block in the README and the docs runs, and prints what the page says it does."""

import doctest
import re
import runpy
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```python\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.DOTALL | re.MULTILINE)


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning:distributed")
@pytest.mark.parametrize(
    "page",
    [p for p in PAGES if "```python" in p.read_text(encoding="utf-8")],
    ids=lambda page: page.name,
)
def test_code_blocks(page, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for code, expected in BLOCK.findall(page.read_text(encoding="utf-8")):
        exec(code, namespace)
        printed = capsys.readouterr().out
        assert doctest.OutputChecker().check_output(
            expected, printed, doctest.NORMALIZE_WHITESPACE
        ), printed
    plt.close("all")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_gallery_script_draws_every_picture():
    pictures = runpy.run_path(str(ROOT / "scripts" / "draw_gallery.py"))["PICTURES"]
    assert set(pictures) == {path.stem for path in (ROOT / "docs" / "images").glob("*.png")}
    assert all(picture().axes for picture in pictures.values())


def test_the_lists_of_families_follow_from_their_declarations():
    script = runpy.run_path(str(ROOT / "scripts" / "list_families.py"))
    for page, text in script["pages"]().items():
        assert page.read_text(encoding="utf-8") == text, "run make catalogue"
        for family in script["families"]():
            assert re.search(rf"\| `{family.name}\(|scipy_evcop\.{family.name}\n", text)

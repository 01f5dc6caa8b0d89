"""Run the examples of each page. A text block right after one is what it must print."""

import re
from pathlib import Path

import pytest

from tests.optional import require

ROOT = Path(__file__).parents[1]
EXAMPLE = re.compile(
    r"^```python\n(.*?)^```\n(?:\s*^```text\n(.*?)^```$)?", re.DOTALL | re.MULTILINE
)
PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md"))]
OPTIONAL = ("comprisk", "dask", "hazardous", "lifelines", "sklearn", "sksurv", "xgboost")


def with_examples():
    return [page for page in PAGES if EXAMPLE.search(page.read_text("utf-8"))]


@pytest.mark.parametrize("page", with_examples(), ids=lambda page: page.name)
def test_examples(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    namespace = {"__name__": "example"}
    for example in EXAMPLE.finditer(page.read_text("utf-8")):
        code, expected = example.groups()
        for library in OPTIONAL:
            if re.search(rf"^(from|import) {library}\b", code, re.MULTILINE):
                require(library)
        exec(compile(code, page.name, "exec"), namespace)
        printed = capsys.readouterr().out
        if expected is not None:
            assert lines(printed) == lines(expected)


def lines(text):
    return [line.rstrip() for line in text.strip("\n").splitlines()]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            slugs = [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]
            assert anchor in slugs

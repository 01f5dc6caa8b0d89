"""The report as Chromium lays it out and prints it."""

import html
import json
import re
import shutil
import subprocess

import pytest

import timemetric as tm
from tests import samples
from tests.optional import unavailable

NAME = "<img src=x onerror=alert(1)><script>document.title='run'</script> $a$"

# The report allows no script of its own, so a page around it does the measuring.
FRAME = """<iframe src="report.html" style="width: 720px" onload="
  const page = this.contentDocument;
  document.body.textContent = JSON.stringify({
    title: page.title,
    scripts: page.scripts.length,
    images: [...page.images].map(image => [image.src.slice(0, 5), image.naturalWidth > 0]),
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    text: page.body.innerText,
  })"></iframe>"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, sample = tmp_path_factory.mktemp("page"), samples.draw(0, 300)
    models = {"curves": sample.curves, NAME: tm.RiskScore(sample.x)}
    report = tm.evaluate(sample.outcome, models, horizon=[2, 4], cause=1)
    tm.io.save_html(
        report, folder / "report.html", title="Trial", outcome=sample.outcome, predictions=models
    )
    (folder / "frame.html").write_text(FRAME)
    return folder


def chromium(folder, *arguments):
    if shutil.which("chromium") is None:
        unavailable("chromium is not installed")
    options = [
        *("--headless", "--no-sandbox", "--disable-gpu", "--disable-dev-shm-usage"),
        *("--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"),
        *("--allow-file-access-from-files", f"--user-data-dir={folder / 'profile'}"),
    ]
    command = ["chromium", *options, *arguments]
    return subprocess.run(command, capture_output=True, check=True, timeout=120).stdout.decode()


def test_the_page_stands_alone_and_names_stay_text(folder):
    dom = chromium(folder, "--dump-dom", (folder / "frame.html").as_uri())
    page = json.loads(html.unescape(re.search(r"<body>(.*)</body>", dom, re.DOTALL)[1]))
    assert (page["title"], page["scripts"], page["overflow"]) == ("Trial", 0, 0)
    assert page["images"] == [["data:", True]] * 7
    assert NAME in page["text"]
    assert "Horizon 4: " in page["text"]


def test_the_page_prints_on_a_few_sheets(folder):
    chromium(folder, f"--print-to-pdf={folder / 'report.pdf'}", (folder / "report.html").as_uri())
    assert 3 <= len(re.findall(rb"/Type\s*/Page\b", (folder / "report.pdf").read_bytes())) <= 12

"""Built pages, in a real browser."""

import os
import re
import sys
from pathlib import Path

import browser
import pytest
from tiny import ROOT, add_course, add_notebook, make_book, wait_until

from ttlib.book import fingerprints
from ttlib.book.layout import Book
from ttlib.book.runner import outdated, pipeline
from ttlib.book.site import building, pdf
from ttlib.book.site.repository import Repository
from ttlib.cli import main
from ttlib.errors import BuildError

GITHUB = "https://github.com/OWNER/NAME"
LABEL = r"<img src=x> $a$ *b* {doc}`c` \(d\) -- 'e'"
CHAPTER = f"""
import matplotlib.pyplot as plt
import pandas as pd
from ttlib import book

book.say("The best is {{label}}, at $x^2$.", label={LABEL!r})
book.table(pd.DataFrame({{"name": [{LABEL!r}]}}), "A table.")
book.figure(plt.subplots(figsize=(1, 1))[0], "A figure.", alt="Empty axes")
book.slider(lambda n: plt.subplots(n, figsize=(1, 1))[0], [1, 2], {LABEL!r}, "Play.", alt="Axes")
about = {{"paper": "Table 1", "data": "stand-in"}}
found = [book.Claim.fact(f"Claim {{n}}", n > 0, "ours", **about) for n in range(3)]
book.claims([*found[:2], found[2].as_headline()])
"""
LEDGER = """
```{ledger}
:headlines:
part: The part
```

```{ledger}
part: The part
```

```{ledger} part
```
"""
FAULTS = r"""
$\frac{1}$ and $\nosuchmacro$ and \$\$x^2\$\$

<a href="gone.html">a link</a> <img src="gone.png">
<div style="width: 900px">wide</div>
<div class="ttlib-table"><table><tr><th>label</th>
<td><p style="width: 2000px">wider</p></td></tr></table></div>
<div class="ttlib-slider"><img src="gone.png"><input type="range"></div>

$$a + b + c + d + e + f + g + h + i + j + k + l + m + n + o + p + q + r + s + t$$
"""


@pytest.fixture(scope="module")
def tiny_site(tmp_path_factory):
    book = make_book(tmp_path_factory.mktemp("site"))
    add_notebook(
        book, "part/good", CHAPTER, ("Hush", "markdown", "solution"), ("6 * 7", "solution")
    )
    add_course(book)
    pipeline.refresh(book, ["part/a"])
    book.results("part/good").mkdir(parents=True)
    outdated.mark(book, ["part/good"], "A <b>new</b> loop.")
    with (book.root / "book/index.md").open("a") as page:
        page.write(LEDGER)
    before = fingerprints.of_files(book.root / "notebooks")
    outputs = pipeline.update(book)
    assert fingerprints.of_files(book.root / "notebooks") == before
    add_notebook(book, "part/faulty", (FAULTS, "markdown"))
    front = building.build(book, outputs, Repository.parse(GITHUB, "abc123"), pdf=True)
    pdf.write(front.parent, browser.CHROMIUM)
    with browser.browsing(front.parent) as opened:
        yield opened


@browser.needed
def test_a_chapter_shows_labels_as_text_and_folds_its_solution(tiny_site):
    assert tiny_site.problems("notebooks/part/good.html") == []
    tiny_site.driver.refresh()
    article = tiny_site.driver.find_element("css selector", "article")
    assert f"The best is {LABEL}, at" in article.text
    assert article.find_element("css selector", "td").text == LABEL
    assert article.find_element("css selector", ".ttlib-slider label").text == f"{LABEL}\n1"
    assert article.find_element("css selector", "img").get_attribute("alt") == "Empty axes"
    assert "Hush" not in article.text and "42" not in article.text
    article.find_element("css selector", ".ttlib-solution summary").send_keys("\n")
    assert "Hush" in article.text and "42" in article.text


@browser.needed
def test_an_exercise_has_a_folded_hint_and_solution_and_no_check(tiny_site):
    assert "one more" not in (tiny_site.folder / "notebooks/part/a.html").read_text()
    tiny_site.driver.get(tiny_site.address + "notebooks/part/a.html")
    article = tiny_site.driver.find_element("css selector", "article")
    assert not re.findall("Count|Hush|42|not yet", article.text)
    for fold in article.find_elements("css selector", "summary")[:2]:
        fold.send_keys("\n")
    assert re.findall("Count|Hush|42|1: correct", article.text) == [
        "Count",
        "Hush",
        "42",
        "1: correct",
    ]


@browser.needed
def test_the_ledger_gathers_and_counts_the_claims_of_this_run(tiny_site):
    article = (tiny_site.folder / "book/index.html").read_text().partition("<article")[2]
    article = article.partition("</article")[0]
    assert "The part</th><td>2</td><td>0</td><td>1</td><td>0</td><td>0</td>" in article
    assert re.findall(r'href="\.\./notebooks/part/(\w+).html#', article) == ["good", "good"]
    assert re.findall(r"Claim \d", article) == ["Claim 2", "Claim 0", "Claim 1", "Claim 2"]
    assert article.count("holds</strong>*") == 1
    for page in (article, (tiny_site.folder / "notebooks/part/good.html").read_text()):
        assert re.search("outdated:(</strong>)? A &lt;b&gt;new&lt;/b&gt; loop.", page)


@browser.needed
def test_each_kind_of_fault_is_seen(tiny_site):
    page = "notebooks/part/faulty.html"
    with browser.serving(tiny_site.folder) as another_server:
        with (tiny_site.folder / page).open("a") as html:
            html.write(f'<link rel="stylesheet" href="{another_server}_static/book.css">')
        kinds = [found.partition(":")[0] for found in tiny_site.problems(page)]
    assert kinds.count("failed maths") >= 2
    assert set(kinds) == {
        "failed maths",
        "unrendered maths",
        "broken link",
        "broken image",
        "missing file",
        "no alt text",
        "too wide for a phone",
        "stuck slider",
        "cut-off formula",
        "cut-off table",
        "network request",
    }


@browser.needed
def test_on_a_phone_a_figure_enlarges_and_a_wide_table_keeps_its_labels(tiny_site):
    driver = tiny_site.driver
    tiny_site.resize(browser.PHONE_WIDTH)
    driver.get(tiny_site.address + "notebooks/part/good.html")
    driver.execute_script("document.querySelector('.cell_output img').click()")
    assert driver.find_element("css selector", "dialog[open] img").size["width"] >= 900
    driver.get(tiny_site.address + "notebooks/part/faulty.html")
    wait_until(lambda: driver.find_elements("css selector", ".ttlib-scrolls"))
    driver.execute_script("document.querySelector('.ttlib-table').scrollLeft = 500")
    assert driver.find_element("css selector", ".ttlib-table th").location["x"] > 0
    tiny_site.bad_requests()


@browser.needed
def test_a_chapter_can_be_launched_and_every_page_leads_to_its_source(tiny_site):
    def buttons(page):
        tiny_site.driver.get(tiny_site.address + page)
        links = tiny_site.driver.find_elements("css selector", ".article-header-buttons a")
        return {a.get_property("textContent").strip(): a.get_property("href") for a in links}

    chapter, front = buttons("notebooks/part/good.html"), buttons("book/index.html")
    assert chapter["Colab"].endswith("/OWNER/NAME/blob/ttlib-colab/notebooks/part/good.ipynb")
    assert "/gh/OWNER/NAME/abc123?" in chapter["Binder"]
    assert chapter["Whole book"] == tiny_site.address + "book.pdf"
    assert front["This page's source"] == f"{GITHUB}/blob/abc123/book/index.md"
    assert not {"Colab", "Binder"} & set(front)


@browser.needed
def test_the_pdf_has_contents_maths_figures_and_solutions(tiny_site):
    from pypdf import PdfReader

    printed = PdfReader(tiny_site.folder / "book.pdf")
    starts = {mark.title: printed.get_destination_page_number(mark) for mark in printed.outline}
    assert list(starts) == ["Front", "part/a", "part/b", "part/faulty", "part/good"]
    rows = printed.pages[1].extract_text(extraction_mode="layout").splitlines()
    assert ["part/good", str(starts["part/good"] + 1)] in [row.split() for row in rows]
    page = printed.pages[starts["part/good"]]
    text = " ".join(each.extract_text() for each in printed.pages[starts["part/good"] :])
    assert "part/good" in text and "Hush" in text and "42" in text
    assert len(page.images) == 2  # the figure, and the first picture of the slider
    assert r"\(x^2\)" not in text  # as the page has it until it is typeset
    assert "file:" not in str(
        [[a.get_object() for a in p.annotations or []] for p in printed.pages]
    )


@browser.needed
def test_a_failed_printing_keeps_the_last_pdf(tiny_site):
    before = {path: path.stat().st_mtime_ns for path in tiny_site.folder.iterdir()}
    with pytest.raises(BuildError, match="did not print"):
        pdf.write(tiny_site.folder, sys.executable)
    assert {path: path.stat().st_mtime_ns for path in tiny_site.folder.iterdir()} == before


def test_a_missing_browser_is_reported_before_anything_is_built(book, monkeypatch, capsys):
    monkeypatch.setenv("TTLIB_BROWSER", "no-such-browser")
    assert main(["book", "--pdf"]) == 2
    assert "TTLIB_BROWSER" in capsys.readouterr().err and not book.build.exists()


def test_a_warning_fails_the_build(book):
    add_notebook(book, "part/a", ("[gone](gone.md)", "markdown"))
    with pytest.raises(BuildError, match=r"\nnotebooks/part/a.ipynb.*gone\.md"):
        building.build(book, {})


@browser.needed
def test_every_page_of_the_book(tmp_path):
    book = Book(ROOT, tmp_path / "_build")
    built = os.environ.get("BUILT_SITE")  # .ci/run has just built it
    html = Path(built) if built else building.build(book, {}).parent
    pages = [*html.glob("book/**/*.html"), *html.glob("notebooks/**/*.html")]
    assert len(pages) > len(book.names())
    with browser.browsing(html) as opened:
        names = [page.relative_to(html).as_posix() for page in pages]
        problems = [f"{name}: {found}" for name in names for found in opened.problems(name)]
        assert not problems, "\n".join(problems)
        assert "notebooks/foundations/tensors.html" in opened.search("unfolding")
        for word in ("csv", "excel"):
            assert "notebooks/practice/your_data.html" in opened.search(word)[:3]
        wait_until(lambda: opened.driver.find_elements("css selector", "p.context"))
        assert "excel" in opened.driver.find_element("css selector", "p.context").text.lower()
        assert not opened.bad_requests()

import re

from tiny import add_notebook

from ttlib.book.runner import outdated, pipeline
from ttlib.book.site import building

CLAIMS = """
from ttlib import book
about = {"paper": "Table 1", "data": "stand-in"}
found = [book.Claim.fact(f"Claim {n}", n > 0, "ours", **about) for n in range(3)]
book.claims([*found[:2], found[2].as_headline()])
"""


def test_the_ledger_gathers_and_counts_the_claims_of_this_run(book):
    add_notebook(book, "part/a", CLAIMS)
    add_notebook(book, "part/b", "1")
    book.results("part/a").mkdir(parents=True)
    outdated.mark(book, ["part/a"], "A <b>new</b> loop.")
    with (book.root / "book/index.md").open("a") as page:
        page.write("\n```{ledger}\n:headlines:\npart: The part\n```\n")
        page.write("\n```{ledger}\npart: The part\n```\n\n```{ledger} part\n```\n")
    front = building.build(book, pipeline.update(book, "quick", pipeline.Where(), force=False))
    article = (front.parent / "book/index.html").read_text().partition("<article")[2]
    article = article.partition("</article")[0]
    assert re.search("The part</th><td>2</td><td>1</td><td>0</td>", article)
    assert re.findall(r'href="\.\./notebooks/part/(\w+).html"', article) == ["a", "a"]
    assert re.findall(r"Claim \d", article) == ["Claim 2", "Claim 0", "Claim 1", "Claim 2"]
    assert article.count("holds</strong>*") == 1
    for page in (article, (front.parent / "notebooks/part/a.html").read_text()):
        assert re.search("outdated:(</strong>)? A &lt;b&gt;new&lt;/b&gt; loop.", page)

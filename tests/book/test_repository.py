"""Publishing from a repository: its addresses, and the notebooks' copies for Colab."""

import shutil
import subprocess
import sys
import tomllib

import pytest
import yaml
from IPython.core.inputtransformer2 import TransformerManager
from tiny import ROOT, add_notebook, python

from ttlib.book.runner import notebooks
from ttlib.book.site import colab
from ttlib.book.site.repository import Repository
from ttlib.cli import main

GITHUB = "https://github.com/OWNER/NAME"


@pytest.mark.parametrize("ending", ["", "/", ".git"])
def test_addresses_on_github(ending):
    repository = Repository.parse(GITHUB + ending, "release/1")
    assert repository.source("a b.md") == f"{GITHUB}/blob/release/1/a%20b.md"
    assert repository.binder("p/a.ipynb") == (
        "https://mybinder.org/v2/gh/OWNER/NAME/release%2F1?urlpath=lab%2Ftree%2Fp%2Fa.ipynb"
    )


def test_another_host_has_binder_alone():
    repository = Repository.parse("https://git.example.org/a/b/c.git")
    assert repository.colab("a.ipynb") is None and repository.source("a.ipynb") is None
    assert "/v2/git/https%3A%2F%2Fgit.example.org%2Fa%2Fb%2Fc.git/HEAD?" in repository.binder("a")


@pytest.mark.parametrize(
    "arguments",
    [
        *(["--repository", url] for url in ("", "OWNER/NAME", "git@example.org:a/b.git")),
        *(["--repository", GITHUB + tail] for tail in ('"', "$HOME", "{x}", " ", "/tree/main")),
        ["--repository", "https://me:secret@example.org/a/b"],
        ["--repository", GITHUB, "--revision", "a;b"],
        ["--revision", "main"],
    ],
)
def test_a_bad_address_is_refused_before_anything_is_built(book, capsys, arguments):
    assert main(["book", *arguments]) == 2
    assert "secret" not in capsys.readouterr().err and not book.build.exists()


def test_a_copy_installs_the_package_only_where_it_is_missing(book, monkeypatch):
    source = add_notebook(book, "part/a", ("n = 1", "parameters"))
    before = source.read_bytes()
    folder = colab.write_copies(book, Repository.parse(GITHUB, "abc123"))
    title, set_up, *rest = notebooks.read(folder / "notebooks/part/a.ipynb").cells
    assert source.read_bytes() == before and [title, *rest] == notebooks.read(source).cells

    ran = []

    class Shell:
        def run_line_magic(self, *words):
            ran.append(words)

    code = TransformerManager().transform_cell(set_up.source)
    exec(code, {"get_ipython": Shell})
    assert ran == []
    monkeypatch.setitem(sys.modules, "ttlib", None)
    exec(code, {"get_ipython": Shell})
    assert ran == [("pip", f'install --quiet "ttlib[chapters] @ git+{GITHUB}@abc123"')]


def test_a_copy_links_to_the_rest_of_the_book(book):
    links = "[a](b.ipynb) [b](../../book/index.md#top) [c](#here) [d](https://example.org/x.md)"
    add_notebook(book, "part/a", (links, "markdown"))
    folder = colab.write_copies(book, Repository.parse(GITHUB))
    assert notebooks.read(folder / "notebooks/part/a.ipynb").cells[-1].source.split() == [
        "[a](https://colab.research.google.com/github/OWNER/NAME/blob/ttlib-colab/"
        "notebooks/part/b.ipynb)",
        f"[b]({GITHUB}/blob/HEAD/book/index.md#top)",
        *links.split()[2:],
    ]


def test_what_chapters_call_needs_none_of_the_build_tools():
    tools = ["bs4", "jupyter_book", "nbformat", "papermill", "pypdf", "sphinx", "docutils"]
    script = f"import sys; sys.modules |= dict.fromkeys({tools}); from ttlib.book import *"
    result = python("-c", script, cwd=ROOT)
    assert result.returncode == 0, result.stderr


@pytest.mark.skipif(not (shutil.which("git") and shutil.which("bash")), reason="needs git and bash")
def test_the_copies_are_pushed_to_the_branch_that_the_button_opens(book, tmp_path):
    def git(*arguments):
        return subprocess.check_output(["git", *arguments], text=True)

    remote, repository = str(tmp_path / "remote"), Repository.parse(GITHUB)
    git("init", "--quiet", "--bare", remote)
    git("init", "--quiet")
    shutil.copytree(ROOT / ".ci", ".ci")
    for name in ("old", "new"):
        source = add_notebook(book, f"part/{name}")
        colab.write_copies(book, repository)
        subprocess.run(["bash", ".ci/push-colab", remote], check=True)
        source.unlink()
    branch, file = repository.colab("notebooks/part/new.ipynb").split("/blob/")[1].split("/", 1)
    assert git("-C", remote, "ls-tree", "-r", "--name-only", branch).split() == [file]
    assert git("ls-files") == ""


def test_the_citation_and_the_conda_environment_keep_up_with_the_package():
    def text(name):
        return (ROOT / name).read_text(encoding="utf-8")

    project, citation = tomllib.loads(text("pyproject.toml"))["project"], text("CITATION.cff")
    assert yaml.safe_load(citation)["version"] == project["version"]
    # With another version, pip would replace conda's torch by the CUDA build.
    pinned = text("constraints.txt").partition("\ntorch==")[2].split()[0]
    assert f"pytorch-cpu={pinned}" in yaml.safe_load(text("environment.yml"))["dependencies"]

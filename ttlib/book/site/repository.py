"""The git repository that a book is published from, and the addresses that follow from it."""

import re
from dataclasses import dataclass
from typing import Self
from urllib.parse import quote, urlencode

from ttlib.errors import InputError

COLAB_BRANCH = "ttlib-colab"
# Both go into pages and into a shell command, so they admit no quote, space or password.
_ADDRESS = re.compile(r"(https://[\w.-]+(:\d+)?|file://)(/[\w.~%:-]+)+", re.ASCII)
_REVISION = re.compile(r"\w[\w.-]*(/\w[\w.-]*)*", re.ASCII)
_GITHUB = re.compile(r"https://(?:www\.)?github\.com/(.+?)(?:\.git)?", re.IGNORECASE)


@dataclass(frozen=True)
class Repository:
    """A repository's address, and a commit, tag or branch of it."""

    url: str
    revision: str = "HEAD"

    @classmethod
    def parse(cls, url: str, revision: str | None = None) -> Self:
        """Check what was typed on the command line."""
        url, revision = url.rstrip("/"), "HEAD" if revision is None else revision
        if not _ADDRESS.fullmatch(url):
            raise InputError(
                "--repository takes an https:// or file:// address to clone from, "
                "without a user name, password, query or space"
            )
        if not _REVISION.fullmatch(revision):
            raise InputError(f"--revision takes a commit, tag or branch, not {revision!r}")
        repository = cls(url, revision)
        if repository._on_github and repository._on_github.count("/") != 1:
            raise InputError(f"{url} is not a repository: end the address with OWNER/NAME")
        return repository

    @property
    def requirement(self) -> str:
        """What pip must install for the notebooks to run."""
        at = "" if self.revision == "HEAD" else f"@{self.revision}"
        return f"ttlib[chapters] @ git+{self.url}{at}"

    @property
    def is_online(self) -> bool:
        """Whether a reader could reach it."""
        return self.url.startswith("https:")

    def source(self, file: str) -> str | None:
        """The page that shows a file. Each host lays these out differently, so only on GitHub."""
        if name := self._on_github:
            return f"https://github.com/{name}/blob/{self.revision}/{quote(file)}"
        return None

    def colab(self, file: str) -> str | None:
        """The address that opens a notebook's copy in Colab, which reads from GitHub alone."""
        if name := self._on_github:
            path = f"{name}/blob/{COLAB_BRANCH}/{quote(file)}"
            return f"https://colab.research.google.com/github/{path}"
        return None

    def binder(self, file: str) -> str:
        """The address that opens a notebook in Binder, which builds ``environment.yml``."""
        name = self._on_github
        place = f"gh/{name}" if name else f"git/{quote(self.url, safe='')}"
        query = urlencode({"urlpath": f"lab/tree/{file}"})
        return f"https://mybinder.org/v2/{place}/{quote(self.revision, safe='')}?{query}"

    @property
    def _on_github(self) -> str | None:
        found = _GITHUB.fullmatch(self.url)
        return found[1] if found else None

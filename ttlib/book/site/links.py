"""Links between the book's files, in the one form that JupyterLab and the site both follow."""

import posixpath
import re
from collections.abc import Callable

_LINK_TO_A_FILE = re.compile(r"(?<=\]\()[\w./-]+\.(?:md|ipynb)(?=[#)])")


def anchor(heading: str) -> str:
    """A heading's anchor as JupyterLab makes it. ``_config.yml`` has the site resolve the same."""
    return heading.replace(" ", "-")


def redirected(text: str, file: str, address: Callable[[str], str | None]) -> str:
    """The text of ``file``, with each link led to the ``address`` of its target, if it has one."""

    def new(link: re.Match[str]) -> str:
        target = posixpath.normpath(posixpath.join(posixpath.dirname(file), link[0]))
        return address(target) or link[0]

    return _LINK_TO_A_FILE.sub(new, text)

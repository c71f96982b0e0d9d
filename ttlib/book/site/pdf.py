"""Printing the built site as one PDF, with a headless browser."""

import io
import os
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from ttlib.atomic import replacing
from ttlib.book.layout import PDF
from ttlib.book.site.volume import Volume
from ttlib.errors import BuildError, InputError, require

_BROWSERS = (
    "google-chrome",
    "chromium",
    "chromium-browser",
    "microsoft-edge",
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
    r"C:\Program Files (x86)\Microsoft\Edge\Application\msedge.exe",
)
_FLAGS = (
    "--headless",
    "--disable-gpu",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND",  # the site needs no network
    "--no-pdf-header-footer",
    "--virtual-time-budget=2000",  # idle time is skipped, so this only waits for the maths
)
_TIMEOUT_SECONDS = 1800


def find_browser() -> str:
    """The browser that will print: ``TTLIB_BROWSER``, or else the first that is installed."""
    require("pypdf", "book")  # now, rather than after the notebooks have run
    chosen = os.environ.get("TTLIB_BROWSER")
    for name in [chosen] if chosen else _BROWSERS:
        if found := shutil.which(name):
            return found
    if chosen:
        raise InputError(f"TTLIB_BROWSER is {chosen!r}, which is no program: correct or unset it")
    raise InputError("--pdf needs Chrome, Chromium or Edge: install one, or set TTLIB_BROWSER")


def write(site: Path, browser: str) -> Path:
    """Print the site in the folder ``site`` to a file in that folder, and return the file."""
    volume = Volume(site)
    text = _printed(volume.text(), site, browser)
    if text.metadata.title != volume.title:
        raise BuildError(f"{browser} printed the book without its maths: try another browser")
    # A browser cannot number a table of contents, so the numbers are printed over it afterwards.
    numbers = {
        name.removeprefix("/"): text.get_destination_page_number(place) + 1
        for name, place in text.named_destinations.items()
    }
    writer = require("pypdf", "book").PdfWriter(clone_from=text)
    for at, overlay in enumerate(_printed(volume.overlay(numbers), site, browser).pages):
        writer.pages[at].merge_page(overlay)
    parts: dict[str, Any] = {"": None}
    for page in volume.pages:
        index = numbers[page.anchor] - 1
        if page.part not in parts:
            parts[page.part] = writer.add_outline_item(title=page.part, page_number=index)
        writer.add_outline_item(title=page.title, page_number=index, parent=parts[page.part])
    with replacing(site / PDF) as scratch:
        writer.write(scratch)
    return site / PDF


def _printed(html: str, site: Path, browser: str) -> Any:
    page = site / ".volume.html"
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0  # then Chromium has no sandbox
    # Beside the site, since a browser that came as a snap cannot see the usual temporary folder.
    with tempfile.TemporaryDirectory(dir=site.parent, ignore_cleanup_errors=True) as scratch:
        printed = Path(scratch, PDF)
        command = [browser, *_FLAGS, *["--no-sandbox"] * is_root, f"--user-data-dir={scratch}"]
        command += [f"--print-to-pdf={printed}", page.as_uri()]
        try:
            page.write_text(html, encoding="utf-8")
            result = subprocess.run(command, capture_output=True, timeout=_TIMEOUT_SECONDS)
        except (OSError, subprocess.TimeoutExpired) as error:
            raise BuildError(f"{browser} did not print the book: {error}") from error
        finally:
            page.unlink(missing_ok=True)
        if result.returncode or not printed.exists():
            report = result.stderr.decode(errors="replace").strip()[-2000:]
            raise BuildError(f"{browser} did not print the book:\n{report}")
        return require("pypdf", "book").PdfReader(io.BytesIO(printed.read_bytes()))

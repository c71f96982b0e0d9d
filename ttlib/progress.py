"""Progress bars that stay out of pages, pipes and logs."""

import os
import sys
from collections.abc import Iterable

from tqdm import tqdm


def progress(
    items: Iterable, description: str, total: int | None = None, in_notebooks: bool = False
) -> tqdm:
    """Wrap ``items`` in a bar on standard error, shown once the work has taken a second.

    Bars show on a terminal; ``TTLIB_PROGRESS=1`` or ``0`` forces them on or off. A notebook cannot
    nest them, so it shows only a bar that asks to be ``in_notebooks``, and at once.
    """
    choice = os.environ.get("TTLIB_PROGRESS")
    shown = (
        choice != "0"
        if choice
        else sys.stderr.isatty() or (in_notebooks and "ipykernel" in sys.modules)
    )
    return tqdm(
        items,
        description,
        total,
        leave=False,
        disable=not shown,
        delay=0 if in_notebooks else 1,
        smoothing=0,
    )

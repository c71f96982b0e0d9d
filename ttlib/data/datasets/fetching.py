"""Finding a data set's files: under ``$TTLIB_DATA``, in the user's cache, or by download."""

import os
from pathlib import Path

import pooch

from ttlib.errors import InputError

REGISTRY = Path(__file__).with_name("registry.txt")


def files_of(dataset: str) -> list[str]:
    """The registered files of a downloaded data set, in order."""
    return sorted(name for name in _store().registry if name.startswith(f"{dataset}/"))


def fetch(name: str) -> Path:
    """The path of a registered file, once its checksum is verified.

    ``$TTLIB_DATA`` is only read: a file that it lacks is downloaded to the user's cache.
    """
    store = _store()
    folder = os.environ.get("TTLIB_DATA")
    if folder and (local := Path(folder).expanduser() / name).is_file():
        if pooch.file_hash(str(local)) != store.registry[name]:
            raise InputError(
                f"{local} is damaged or is another version (its SHA-256 differs): "
                f"replace it with {store.get_url(name)}, or delete it"
            )
        return local
    try:
        return Path(store.fetch(name))
    except (OSError, ValueError) as error:  # a failed request, or a wrong checksum
        searched = f"is not in TTLIB_DATA ({folder}) and " if folder else ""
        raise InputError(
            f"{name} {searched}could not be downloaded to {store.abspath} ({error}): try again, "
            f"or save {store.get_url(name)} as {name} inside a folder, and set TTLIB_DATA to that"
        ) from error


def _store() -> pooch.Pooch:
    store = pooch.create(path=pooch.os_cache("ttlib"), base_url="", retry_if_failed=3)
    store.load_registry(REGISTRY)
    return store

"""Loading a reader's own models from their files, to enter them in an experiment."""

import importlib.util
import linecache
import sys
from collections.abc import Iterable
from pathlib import Path
from types import ModuleType

from ttlib.errors import InputError, require
from ttlib.models import CATALOGUE
from ttlib.models.core.base import Model


def load_models(addresses: Iterable[str]) -> dict[str, Model]:
    """The models at addresses such as ``"my.py:Mine"``, by name. Each file is run.

    A name may be a class that needs no arguments, or a model with its settings already given.
    """
    models = {}
    for address in addresses:
        file, _, name = address.rpartition(":")
        path = Path(file).expanduser()
        if path.suffix != ".py" or not name.isidentifier():
            raise InputError(f"name a model as FILE.py:CLASS, such as my.py:Mine, not {address!r}")
        if not path.is_file():
            raise InputError(f"there is no file {file} in {Path.cwd()}: check the path")
        found = getattr(_module(path), name, None)
        model = found() if isinstance(found, type) and issubclass(found, Model) else found
        if not isinstance(model, Model):
            raise InputError(f"{file} has no model {name}: subclass ttlib.models.core.base.Model")
        label = f"{name} (yours)" if name in CATALOGUE else name  # it must not replace a rival
        if label in models:
            raise InputError(f"two of your models are called {name}: rename one")
        models[label] = model
    return models


def _module(path: Path) -> ModuleType:
    spec = importlib.util.spec_from_file_location(
        f"own_{path.stem.replace('.', '_')}", path.resolve()
    )
    assert spec
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    sys.path.append(str(path.resolve().parent))  # for the files beside it
    linecache.checkcache(spec.origin)  # a fit's key must see an edit
    exec(compile(path.read_bytes(), str(spec.origin), "exec"), vars(module))
    require("cloudpickle", "dask").register_pickle_by_value(module)  # a cluster lacks the file
    return module

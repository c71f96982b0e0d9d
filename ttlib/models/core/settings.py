"""A model's settings: checking them against their annotations, reading and changing them."""

import dataclasses
import functools
from collections.abc import Callable
from dataclasses import dataclass
from types import UnionType
from typing import (
    Annotated,
    Any,
    ClassVar,
    Self,
    TypeVar,
    Union,
    get_args,
    get_origin,
    get_type_hints,
)

import numpy as np
import pydantic
import torch

from ttlib.errors import InputError

_hints: Callable[[type], dict[str, Any]] = functools.cache(get_type_hints)


@dataclass(kw_only=True, eq=False, repr=False)
class Settings:
    """A dataclass whose fields are checked, and can be read and set as scikit-learn expects."""

    _may_be_zero: ClassVar[tuple[str, ...]] = ("seed",)

    def __post_init__(self) -> None:
        check_settings(self, self._may_be_zero)

    def __repr__(self) -> str:
        changed = (
            f"{field.name}={value!r}"
            for field in dataclasses.fields(self)
            if repr(value := getattr(self, field.name)) != repr(field.default)
        )
        return f"{type(self).__name__}({', '.join(changed)})"

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The constructor's arguments; if ``deep``, also those of a model among them: ``a__b``."""
        own = {
            each.name: getattr(self, each.name) for each in dataclasses.fields(self) if each.init
        }
        return own | {
            f"{name}__{inner}": setting
            for name, value in own.items()
            if deep and isinstance(value, Settings)
            for inner, setting in value.get_params().items()
        }

    def set_params(self, **params: Any) -> Self:
        """Change some of :meth:`get_params`, and return this model, which must be fitted again.

        If any is refused, nothing changes.
        """
        if params:
            self.__dict__ = clone(self, **params).__dict__
        return self


Kind = TypeVar("Kind", bound=Settings)


def clone(model: Kind, /, **changes: Any) -> Kind:
    """An unfitted copy of ``model``, with some settings changed."""
    settings = model.get_params(deep=False)
    nested: dict[str, dict[str, Any]] = {}
    for key, value in changes.items():
        name, _, inner = key.partition("__")
        if key in settings:
            settings[key] = value
        elif isinstance(changes.get(name, settings.get(name)), Settings):
            nested.setdefault(name, {})[inner] = value
        else:
            raise InputError(
                f"{type(model).__name__} has no setting {key!r}: choose from {', '.join(settings)}"
            )
    settings |= {name: clone(settings[name], **inner) for name, inner in nested.items()}
    return type(model)(**settings)


def portable_settings(model: Settings) -> dict[str, Any]:
    """The settings that decide what is learnt: all but the device."""
    return {name: value for name, value in model.get_params(deep=False).items() if name != "device"}


def check_settings(model: Any, may_be_zero: tuple[str, ...]) -> None:
    """Refuse ill-typed or out-of-range settings, and store the rest as plain Python values.

    Whole numbers must be positive unless named in ``may_be_zero``; others must not be negative.
    """
    for field in dataclasses.fields(model):
        value, hint = getattr(model, field.name), _hints(type(model))[field.name]
        least = 0 if field.name in may_be_zero else 1
        try:
            checked = _validator(hint, least).validate_python(_plain(value))
        except pydantic.ValidationError as error:
            reasons = dict.fromkeys(each["msg"].removeprefix("Input ") for each in error.errors())
            what = f"{type(model).__name__}: {field.name} cannot be {value!r}"
            raise InputError(f"{what}: it {', or '.join(reasons)}") from None
        # scikit-learn's clone wants the very object back, if it needed no conversion.
        setattr(model, field.name, value if repr(checked) == repr(value) else checked)


def _plain(value: Any) -> Any:
    """With NumPy's scalars as Python's, and a device as its name."""
    if type(value) in (list, tuple):
        return type(value)(map(_plain, value))
    if isinstance(value, np.generic):
        return value.item()
    return str(value) if isinstance(value, torch.device) else value


@functools.cache
def _validator(hint: Any, least: int) -> pydantic.TypeAdapter:
    return pydantic.TypeAdapter(_constrained(hint, least))


def _constrained(hint: Any, least: int | None) -> Any:
    """``hint`` with strict types, and a lower bound on its numbers unless they are in a list."""
    kind: Any = Union if get_origin(hint) is UnionType else get_origin(hint) or hint
    if kind in (Union, tuple, list, dict) and get_args(hint):
        least = least if kind in (Union, tuple) else None
        return kind[tuple(_constrained(part, least) for part in get_args(hint))]
    if kind is float:
        return Annotated[pydantic.FiniteFloat, pydantic.Field(strict=True, ge=least and 0)]
    if kind in (int, bool, str):
        return Annotated[kind, pydantic.Field(strict=True, ge=least if kind is int else None)]
    # A model, an array or any other object is checked, but never converted.
    is_object = isinstance(kind, type) and kind not in (Any, tuple, list, type(None))
    return Annotated[kind, pydantic.InstanceOf()] if is_object else hint

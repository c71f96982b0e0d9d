"""Refusing an argument of the wrong shape or size, before it causes an obscure error."""

from torch import Tensor

from ttlib.errors import InputError, check_whole


def check_shape(name: str, tensor: Tensor, *shape: int | str) -> None:
    """Require this ``shape``, in which a word stands for any size but 0."""
    if not isinstance(tensor, Tensor):
        raise InputError(f"{name} must be a tensor, not {type(tensor)}: use torch.as_tensor")
    if tensor.ndim != len(shape) or any(
        size == 0 if isinstance(wanted, str) else size != wanted
        for size, wanted in zip(tensor.shape, shape, strict=True)
    ):
        raise InputError(
            f"{name} must have shape ({', '.join(map(str, shape))}), not {tuple(tensor.shape)}"
        )


def check_sizes(**sizes: int) -> None:
    """Require each argument to be a positive whole number."""
    for name, size in sizes.items():
        check_whole(name, size, 1)


def check_choice(name: str, value: object, *choices: object) -> None:
    """Require one of the ``choices``."""
    if value not in choices:
        raise InputError(f"unknown {name} {value!r}: choose from {', '.join(map(str, choices))}")

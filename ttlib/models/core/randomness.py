"""Seeding torch's layers, which take no generator of their own."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

import torch

_GLOBAL_GENERATORS = threading.RLock()  # all threads share them


@contextmanager
def seeded(seed: int, device: torch.device | None = None) -> Iterator[None]:
    """Seed torch's generator for this block, and that of a CUDA ``device``; then restore them."""
    gpus = [device] if device and device.type == "cuda" else []
    with _GLOBAL_GENERATORS, torch.random.fork_rng(gpus):
        torch.default_generator.manual_seed(seed)
        for gpu in gpus:
            torch.cuda.set_rng_state(torch.Generator(gpu).manual_seed(seed).get_state(), gpu)
        yield

"""A compiled twin of the encoder-decoder, for speed on a CPU. A student may skip this folder.

A step of the torch cell is so small that its time goes on the overhead of each call. Here Numba
runs the whole sequence in one call, and its gradient in another. `lanes` and `arithmetic` are the
building blocks, `sweeps` is the network, and `function` joins it to torch.
"""

import functools
from collections.abc import Callable

import torch
from torch import Tensor

from ttlib.models.ttrnn.design import CellDesign
from ttlib.papers.ttrnn import EncoderDecoder

# Beyond either limit torch's time goes on arithmetic, which it does about as fast on one thread
# and can share among several. benchmarks/ttrnn.py measures both sides.
_MOST_WEIGHTS = 125_000  # in a cell
_WIDEST_FRAME = 1000


def forward(network: EncoderDecoder, design: CellDesign, frames: Tensor, steps: int) -> Tensor:
    """``network(frames, steps)``, by the kernel where it can stand in and is the faster."""
    weights, frame = list(network.parameters()), frames.shape[-1]
    suits = (
        type(network) is EncoderDecoder  # a subclass may compute anything
        and all(x.is_cpu and x.dtype == torch.float32 for x in (frames, weights[0]))
        and not frames.requires_grad
        and frame == network.encoder.input_size <= _WIDEST_FRAME  # the kernel checks no index
        and design.count_weights(frame, network.encoder.hidden_size) <= _MOST_WEIGHTS
    )
    if suits and (kernel := load()):
        return kernel(design, network.sigmoid, weights, frames, steps)
    return network(frames, steps)


@functools.cache
def load() -> Callable[..., Tensor] | None:
    """Return `function.run`, or None if Numba is missing or switched off."""
    try:
        import numba
    except ImportError:
        return None
    if numba.config.DISABLE_JIT:
        return None
    from ttlib.models.ttrnn.fused.function import run

    return run

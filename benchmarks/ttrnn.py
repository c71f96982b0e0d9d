"""Training the tensor-train cell: against LSTMs, at large sizes, for five seeds, and if dense."""

import copy
from collections.abc import Callable
from functools import partial

import numpy as np
import torch
from harness import cpu_seconds, report
from torch import Tensor, nn

import ttlib
from ttlib.models.ttrnn import fused
from ttlib.models.ttrnn.design import CellDesign
from ttlib.papers.ttrnn import TTLSTM
from ttlib.tensor.polynomial import contract_dense

BATCH, STEPS, INPUTS, HIDDEN, LAGS, ORDER, RANK = 50, 100, 15, 16, 3, 2, 2
DESIGN = CellDesign("lstm", LAGS, ORDER, RANK)
TURNS = 7


def run_ours(layer: TTLSTM, inputs: Tensor) -> Tensor:
    return layer(inputs)[0]


def run_loop(cell: nn.LSTMCell, inputs: Tensor) -> Tensor:
    state, hidden = None, []
    for value in inputs:
        state = cell(value, state)
        hidden.append(state[0])
    return torch.stack(hidden)


def training_step(module: nn.Module, forward: Callable[[], Tensor]) -> Callable[[], None]:
    """Forward, backward and update. The rate is zero, so that every repeat does the same sums."""
    optimizer = torch.optim.RMSprop(module.parameters(), 0.0, foreach=True)

    def step() -> None:
        optimizer.zero_grad()
        forward().square().mean().backward()
        optimizer.step()

    return step


def multiplied_out(layer: TTLSTM) -> Tensor:
    return torch.einsum("air,rjo->oij", *layer.cells[0].transition.cores).flatten(1)


def dense_twin(layer: TTLSTM) -> TTLSTM:
    """The same cell, which stores the whole tensor."""
    twin, cell = TTLSTM(INPUTS, HIDDEN, LAGS, ORDER, rank=None), layer.cells[0]
    weights = {"input_weight": cell.input_weight, "transition.weight": multiplied_out(layer)}
    twin.cells[0].load_state_dict(weights)
    return twin


def rebuilding_twin(layer: TTLSTM) -> TTLSTM:
    """The same cell, which keeps its cores but multiplies them out at every step."""
    twin = copy.deepcopy(layer)
    twin.cells[0].transition.forward = lambda s: contract_dense(s.T, multiplied_out(twin), ORDER).T
    return twin


def compare(
    what: str, work: Callable[[], object], other: Callable[[], object], **target: float
) -> None:
    # In turns, so that a busy spell on the machine does not fall on one side of a ratio.
    rounds = [[cpu_seconds(each, 1, turn == 0) for each in (work, other)] for turn in range(TURNS)]
    ours, theirs = map(min, zip(*rounds, strict=True))
    detail = f"{1e3 * ours:.1f} ms against {1e3 * theirs:.1f} ms"
    report(what, ours / theirs, detail=detail, **target)


def network_steps(
    design: CellDesign, hidden: int, frame: int, steps: int
) -> list[Callable[[], None]]:
    """An update by default and one by the torch cell alone, with half the steps in the decoder."""
    network, window = design.build(frame, hidden, 1, False), torch.randn(BATCH, steps // 2, frame)
    default = partial(fused.forward, network, design, window, steps // 2)
    unfused = partial(network, window, steps // 2)
    torch.testing.assert_close(default(), unfused())
    return [training_step(network, forward) for forward in (default, unfused)]


def kernel() -> None:
    default, unfused = network_steps(DESIGN, HIDDEN, INPUTS, STEPS)
    lstm, rows = nn.LSTM(INPUTS, HIDDEN), torch.randn(STEPS, BATCH, INPUTS)
    theirs = training_step(lstm, lambda: lstm(rows)[0])
    compare("TLSTM update, over nn.LSTM's", default, theirs, at_most=2)
    compare("The same by the torch cell, over the kernel", unfused, default)
    sizes = {
        "64 hidden": (DESIGN, 64, INPUTS, 20),
        "the paper's largest cell": (CellDesign("lstm", 6, 3, 16), 128, INPUTS, 4),
        "900 series": (DESIGN, HIDDEN, 900, 12),
        "900 series, stride 3": (DESIGN, 32, 2700, 12),
    }
    for name, size in sizes.items():  # The tenth allows for noise, where both run the same code.
        compare(f"Update over the torch cell's: {name}", *network_steps(*size), at_most=1.1)


def through_fit() -> None:
    """With one input nn.LSTM is at its fastest, and the training loop counts most."""
    data, updates = np.sin(np.arange(2000) / 5), 100
    sizes = {"layers": 1, "hidden": HIDDEN, "lookback": STEPS // 2, "batch_size": BATCH}
    model = ttlib.TTRNN.paper(
        lags=LAGS, order=ORDER, rank=RANK, validation=0, max_steps=updates, **sizes
    )
    lstm, rows = nn.LSTM(1, HIDDEN), torch.randn(STEPS, BATCH, 1)
    step = training_step(lstm, lambda: lstm(rows)[0])
    what = f"{updates} TLSTM updates through fit, over nn.LSTM's, with one input"
    ours = partial(model.fit, data, STEPS // 2)
    compare(what, ours, lambda: [step() for _ in range(updates)], at_most=2)


def seeds() -> None:
    noise = np.random.default_rng(0).normal(size=(400, 4))
    data = np.sin(np.arange(400)[:, None] / 5 + np.arange(4)) + 0.1 * noise
    for hidden, target in [(8, {"at_most": 2}), (32, {})]:
        model = ttlib.TTRNN(hidden=hidden, max_steps=100, patience=None)
        five, one = (partial(model.fit_seeds, data, 6, range(count)) for count in (5, 1))
        compare(f"Five seeds of TTRNN, over one: {hidden} hidden", five, one, **target)


def torch_cell() -> None:
    rows = torch.randn(STEPS, BATCH, INPUTS)
    batch_first = rows.transpose(0, 1)
    cell, loop = TTLSTM(INPUTS, HIDDEN, LAGS, ORDER, RANK), nn.LSTMCell(INPUTS, HIDDEN)
    cells = [cell, dense_twin(cell), rebuilding_twin(cell)]
    for twin in cells[1:]:
        torch.testing.assert_close(run_ours(twin, batch_first), run_ours(cell, batch_first))
    train, dense, rebuilt = (training_step(c, partial(run_ours, c, batch_first)) for c in cells)
    theirs = training_step(loop, partial(run_loop, loop, rows))
    compare("Torch cell, over a loop of nn.LSTMCell", train, theirs, at_most=1.5)
    compare("Dense weight rebuilt at each step, over the train", rebuilt, train, at_least=5)
    compare("Dense weight stored whole, over the train", dense, train, at_least=5)


if __name__ == "__main__":
    torch.manual_seed(0)
    kernel()
    through_fit()
    seeds()
    torch_cell()

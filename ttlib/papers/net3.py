"""The network of tensor time series, NeT3.

Jing, Tong and Zhu (2021), *Network of Tensor Time Series*. A snapshot is ``(batch, *modes,
channels)``, with a graph on any of the modes. The authors train `NeT3` by Adam on Eq. 39, on
standardised data, from five steps to the next one. Where their text and their code differ, this
file follows the code, and says so.
"""

import math
from collections.abc import Mapping, Sequence

import torch
from torch import Tensor, nn

from ttlib.tensor.graph import graph_terms, normalise_adjacency, propagate
from ttlib.tensor.kronecker import mode_products
from ttlib.tensor.shapes import check_choice, check_shape, check_sizes

State = tuple[Tensor, Tensor]  # an LSTM's output and memory


def pearson_graph(slices: Tensor) -> Tensor:
    """Eq. 40: the weight (r + 1) / 2 between rows, over the entries where neither is NaN.

    A pair with a constant row, or with fewer than three such entries, gets no edge.
    """
    check_shape("slices", slices, "nodes", "values")
    seen, slices = slices.isfinite().to(slices), slices.nan_to_num()
    count, total = seen @ seen.T, slices @ seen.T
    spread = count * (slices**2 @ seen.T) - total**2
    spread[(count < 3) | (spread <= 1e-12 * total**2)] = torch.nan
    r = (count * (slices @ slices.T) - total * total.T) / (spread * spread.T).sqrt()
    return ((r.clamp(-1, 1) + 1) / 2).nan_to_num().fill_diagonal_(1)


def core_shape(shape: Sequence[int], rho: float) -> tuple[int, ...]:
    r"""Return the sizes :math:`r_k = \lceil \rho N_k \rceil` of the Tucker core, at least 1."""
    # Rounding first keeps 0.14 * 50 = 7.000000000000001 from becoming 8.
    return tuple(max(1, math.ceil(round(rho * size, 9))) for size in shape)


class TensorGraphConvolution(nn.Module):
    r"""Eq. 22: :math:`\mathrm{ReLU}(\sum_S \mathcal X \times_S \tilde A\; \Theta_S)`.

    It maps ``(batch, *shape, in_channels)`` to ``(batch, *shape, out_channels)``.

    Parameters
    ----------
    shape : sequence of int
    graphs : mapping from mode to adjacency matrix
        Dense or sparse, not yet normalised. With none, the layer sees each node alone.
    in_channels, out_channels : int
    kind : {"tgcn", "itgcn", "kronecker"}
        The subsets :math:`S` of graphs, besides the empty one: all of them, each graph alone
        (Eq. 41), or all graphs at once, which is a GCN on their Kronecker product (Eq. 42).
    """

    def __init__(
        self,
        shape: Sequence[int],
        graphs: Mapping[int, Tensor],
        in_channels: int,
        out_channels: int,
        kind: str = "tgcn",
    ) -> None:
        super().__init__()
        terms = {"tgcn": 2 ** len(graphs), "itgcn": 1 + len(graphs), "kronecker": 1 + bool(graphs)}
        check_choice("convolution", kind, *terms)
        check_sizes(in_channels=in_channels, out_channels=out_channels)
        self.shape, self.modes, self.kind = tuple(shape), tuple(graphs), kind
        for mode, graph in graphs.items():
            check_choice("mode", mode, *range(len(shape)))
            check_shape(f"the graph of mode {mode}", graph, shape[mode], shape[mode])
            normalised = normalise_adjacency(graph.to(torch.result_type(graph, 1.0)))
            self.register_buffer(f"graph{mode}", normalised, persistent=False)
        self.theta = nn.Parameter(torch.empty(terms[kind], in_channels, out_channels))
        nn.init.xavier_uniform_(self.theta.view(-1, out_channels))

    def forward(self, x: Tensor) -> Tensor:
        check_shape("x", x, "batch", *self.shape, self.theta.shape[1])
        signal = x.movedim((-1, 0), (-2, -1)).contiguous()  # products are faster with nodes first
        graphs = {mode: self.get_buffer(f"graph{mode}").to(x.dtype) for mode in self.modes}
        if self.kind == "tgcn" or not graphs:
            terms = graph_terms(signal, graphs)  # Eq. 22
        elif self.kind == "itgcn":
            terms = [signal, *(propagate(signal, A, mode) for mode, A in graphs.items())]  # Eq. 41
        else:
            terms = [signal, signal]
            for mode, A in graphs.items():  # Eq. 42, without forming the flat graph
                terms[1] = propagate(terms[1], A, mode)
        channels = torch.cat([term.movedim(-2, 0) for term in terms])
        mixed = self.theta.flatten(0, 1).T @ channels.flatten(1)
        return mixed.relu_().view(-1, *channels.shape[1:]).transpose(0, -1)


class TuckerProjection(nn.Module):
    """Learnt factors from ``(batch, *shape, channels)`` to ``(batch, *core, channels)``."""

    def __init__(self, shape: Sequence[int], core: Sequence[int]) -> None:
        super().__init__()
        self.shape, self.core = tuple(shape), tuple(core)
        sizes = zip(core, shape, strict=True)
        self.factors = nn.ParameterList(nn.init.orthogonal_(torch.empty(size)) for size in sizes)

    def forward(self, x: Tensor) -> Tensor:
        check_shape("x", x, "batch", *self.shape, "channels")
        return mode_products(x[None], [U[None] for U in self.factors]).squeeze(0)  # Eq. 24

    def expand(self, core: Tensor) -> Tensor:
        """Eq. 32: back to full size, by the transposed factors."""
        check_shape("core", core, "batch", *self.core, "channels")
        return mode_products(core[None], [U.T[None] for U in self.factors]).squeeze(0)

    def orthogonality_error(self) -> Tensor:
        r""":math:`\sum_k \|U_k U_k^\top - I\|_F^2`, the last term of Eq. 39."""
        errors = [U @ U.T - torch.eye(len(U), device=U.device) for U in self.factors]
        return torch.stack([error.square().sum() for error in errors]).sum()


class TensorLSTMCell(nn.Module):
    """Eqs. 25 to 31: an LSTM whose linear maps have one small matrix for each mode.

    ``cell(x, state)`` takes ``(batch, *shape, hidden)``, and returns the next output and memory,
    both of that shape. The first state is zero unless given.
    """

    def __init__(self, shape: Sequence[int], hidden: int) -> None:
        super().__init__()
        self.shape = (*shape, hidden)
        self.input_modes = nn.ParameterList(_near_identity(size) for size in shape)
        self.state_modes = nn.ParameterList(_near_identity(size) for size in shape)
        self.input_weight, self.state_weight = _uniform(hidden), _uniform(hidden)
        self.bias = nn.Parameter(torch.zeros(4, hidden))

    def forward(self, x: Tensor, state: State | None = None) -> State:
        return self.run(x, state, steps=1)

    def run(self, x: Tensor, state: State | None, steps: int) -> State:
        """Take several ``steps``, whose batches follow one another along the first axis."""
        check_shape("x", x, "batch", *self.shape)
        inputs = self._linear(x, self.input_modes, self.input_weight)  # all steps' at once
        inputs = inputs + self.bias.view(4, *[1] * len(self.shape), -1)
        for gates in _in_steps(inputs, 1, steps):
            if state is not None:
                gates = self._linear(state[0], self.state_modes, self.state_weight) + gates
            state = _lstm(gates, state)
        return state  # type: ignore[return-value]

    def _linear(self, x: Tensor, modes: nn.ParameterList, channels: Tensor) -> Tensor:
        """Eq. 25 without its bias, for the four gates at once."""
        signal = x.transpose(0, -1)
        mixed = channels.mT.flatten(0, 1) @ signal.flatten(1)
        return mode_products(mixed.view(4, *signal.shape).transpose(1, -1), list(modes))


class NodeLSTMCell(nn.Module):
    """The rivals of `TensorLSTMCell`: an LSTM for each node (mLSTM), or one that all share."""

    def __init__(self, shape: Sequence[int], hidden: int, shared: bool = False) -> None:
        super().__init__()
        self.shape, count = (*shape, hidden), 1 if shared else math.prod(shape)
        self.input_weight, self.state_weight = _uniform(hidden, count), _uniform(hidden, count)
        self.bias = nn.Parameter(torch.zeros(4, count, hidden))

    def forward(self, x: Tensor, state: State | None = None) -> State:
        check_shape("x", x, "batch", *self.shape)
        nodes, rows = x.movedim(0, -2), (self.bias.shape[1], -1, self.shape[-1])
        gates = nodes.reshape(rows) @ self.input_weight + self.bias[:, :, None]
        if state is not None:
            gates = gates + state[0].movedim(0, -2).reshape(rows) @ self.state_weight
        return _lstm(gates.view(4, *nodes.shape).movedim(-2, 1), state)

    def run(self, x: Tensor, state: State | None, steps: int) -> State:
        """As `TensorLSTMCell.run`."""
        for each in _in_steps(x, 0, steps):
            state = self(each, state)
        return state  # type: ignore[return-value]


class NeT3(nn.Module):
    """The network of Figure 2: a graph layer, an LSTM on its Tucker core, and a linear read-out.

    ``network(x, observed)`` maps ``(batch, time, *shape)`` to ``(batch, steps, *shape)``. Given a
    Boolean mask like ``x``, it reads its own last forecast in place of each unobserved value.

    Parameters
    ----------
    shape, graphs, convolution
        As ``shape``, ``graphs`` and ``kind`` of `TensorGraphConvolution`.
    core : sequence of int, optional
        By default ``core_shape(shape, 0.8)``, as the paper has for Motes and Soil.
    channels : int
        Inputs at each node. With more than one, ``x`` has a last axis for them.
    hidden, steps : int
        Channels inside the network, and steps of output.
    cell : {"tlstm", "mlstm", "lstm"}
        The tensor LSTM; or without a core, an LSTM for each node, or one for all.
    head : {"separate", "shared"}
        A read-out for each node, as in the authors' code, or one for all.
    start : {"random", "neutral"}
        Uniform first weights, as in the authors' code; or orthonormal factors, mode matrices near
        the identity and a read-out of zeros.
    """

    def __init__(
        self,
        shape: Sequence[int],
        graphs: Mapping[int, Tensor],
        core: Sequence[int] | None = None,
        *,
        channels: int = 1,
        hidden: int = 8,
        steps: int = 1,
        convolution: str = "tgcn",
        cell: str = "tlstm",
        head: str = "separate",
        start: str = "random",
    ) -> None:
        super().__init__()
        check_choice("cell", cell, "tlstm", "mlstm", "lstm")
        check_choice("head", head, "separate", "shared")
        check_choice("start", start, "random", "neutral")
        self.shape, self.channels, core = tuple(shape), channels, core or core_shape(shape, 0.8)
        self.convolution = TensorGraphConvolution(shape, graphs, channels, hidden, convolution)
        self.projection = TuckerProjection(shape, core) if cell == "tlstm" else None
        self.cell = (
            TensorLSTMCell(core, hidden)
            if self.projection
            else NodeLSTMCell(shape, hidden, shared=cell == "lstm")
        )
        heads = math.prod(shape) if head == "separate" else 1
        self.head = nn.Parameter(torch.zeros(heads, 2 * hidden, steps))
        self.head_bias = nn.Parameter(torch.zeros(heads, steps))
        if start == "random":
            fans = [(self.convolution.theta, hidden), (self.head, 2 * hidden)]
            fans += [(self.head_bias, 2 * hidden)]
            if self.projection and isinstance(self.cell, TensorLSTMCell):
                modes = [*self.projection.factors, *self.cell.input_modes, *self.cell.state_modes]
                fans += [(matrix, matrix.shape[-2]) for matrix in modes]
            for weight, fan in fans:
                nn.init.uniform_(weight, -(fan**-0.5), fan**-0.5)

    def forward(self, x: Tensor, observed: Tensor | None = None) -> Tensor:
        return self.forecast_and_penalty(x, observed, mu1=0, mu2=0)[0]

    def forecast_and_penalty(
        self, x: Tensor, observed: Tensor | None = None, mu1: float = 1e-3, mu2: float = 1e-3
    ) -> tuple[Tensor, Tensor]:
        """Also return each window's penalty, which Eq. 39 adds to its summed squared error."""
        check_shape("x", x, "batch", "time", *self.shape, *[self.channels] * (self.channels > 1))
        batch, time = x.shape[:2]
        if observed is not None:
            check_shape("observed", observed, batch, time, *self.shape)
        # Unless a step waits for the forecast before it, all go through the graphs as one batch.
        together = time if observed is None else 1
        blocks = x.reshape(batch, time, *self.shape, -1).transpose(0, 1).split(together)
        penalty, state, forecast = x.new_zeros(batch), None, None
        for step, block in enumerate(blocks):
            snapshots = block.flatten(0, 1)
            if observed is not None and forecast is not None:
                snapshots = snapshots.where(observed[:, step, ..., None], forecast[:, 0, ..., None])
            embedding = self.convolution(snapshots)  # Eq. 23
            core = self.projection(embedding) if self.projection else embedding  # Eq. 24
            state = self.cell.run(core, state, together)  # Eqs. 25 to 31
            forecast = self._read_out(embedding, state[0])
            if self.projection and mu1:  # Eq. 39, second term
                lost = (embedding - self.projection.expand(core)).transpose(0, -1)
                penalty = penalty + mu1 * lost.reshape(-1, batch).square().sum(0)
        if self.projection and mu2:  # Eq. 39, third term
            penalty = penalty + mu2 * self.projection.orthogonality_error()
        return forecast, penalty  # type: ignore[return-value]

    def _read_out(self, embedding: Tensor, output: Tensor) -> Tensor:
        rebuilt = self.projection.expand(output) if self.projection else output  # Eq. 32
        forecast = self.head_bias[..., None]  # Eq. 38, as (head, step, its nodes and the batch)
        for features, weight in zip((embedding, rebuilt), self.head.chunk(2, dim=1), strict=True):
            latest = features.transpose(0, -1)[..., -len(output) :]  # the last step's batch
            columns = latest.reshape(weight.shape[1], len(weight), -1)
            forecast = torch.baddbmm(forecast, weight.mT, columns.transpose(0, 1))
        return forecast.transpose(0, 1).reshape(-1, *self.shape, len(output)).movedim(-1, 0)


def _in_steps(x: Tensor, axis: int, steps: int) -> list[Tensor]:
    """Split the batch ``axis``, which is the last in memory and should be so in the gradient."""
    parts = x.transpose(axis, -1).chunk(steps, dim=-1)
    return [part.transpose(axis, -1) for part in parts] if steps > 1 else [x]


def _lstm(gates: Tensor, state: State | None) -> State:
    write, forget, read, candidate = gates.unbind()
    memory = write.sigmoid() * candidate.tanh()  # Eqs. 27 and 29
    if state is not None:
        memory = torch.addcmul(memory, forget.sigmoid(), state[1])  # Eqs. 26 and 30
    return read.sigmoid() * memory.tanh(), memory  # Eqs. 28 and 31, which prints a second sigmoid


def _uniform(hidden: int, *count: int) -> nn.Parameter:
    return nn.Parameter(
        torch.empty(4, *count, hidden, hidden).uniform_(-(hidden**-0.5), hidden**-0.5)
    )


def _near_identity(size: int) -> nn.Parameter:
    return nn.Parameter(torch.eye(size) + 0.1 * torch.randn(4, size, size) / size**0.5)

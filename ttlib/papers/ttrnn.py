"""Tensor-train recurrent networks.

Yu, Zheng, Anandkumar and Yue (2017), *Long-term Forecasting using Tensor-Train RNNs*. The paper
trains `EncoderDecoder` on data scaled to [0, 1], by RMSProp on the squared error of every step.
Where its text and its authors' code differ, this file follows the code, and says so.
"""

from itertools import pairwise
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn.functional import linear

from ttlib.tensor.polynomial import contract_dense, contract_train, core_matrices
from ttlib.tensor.shapes import InputError, check_shape, check_sizes

# The last L hidden states, newest first (Eq. 7), and the LSTM's memory.
State = tuple[tuple[Tensor, ...], Tensor]


class TrainTransition(nn.Module):
    r"""The polynomial of Eq. 8, with its weights as a tensor train (Section 3.2 and Figure 3).

    .. math:: \sum_{i_1 \dots i_P} G_1[:, i_1, :] \cdots G_P[:, i_P, :] \; s_{i_1} \cdots s_{i_P}

    The text has a train for each output. As in the authors' code, one train serves them all, by
    leaving its last bond open.
    """

    def __init__(self, size: int, bias: Tensor, order: int, rank: int) -> None:
        super().__init__()
        ranks = [1, *[rank] * (order - 1), len(bias)]
        cores = [_uniform(left, size, right, fan_in=size) for left, right in pairwise(ranks)]
        # A product of random cores shrinks or explodes with the order. So each passes the state's
        # 1 along its first bond, and the polynomial starts close to a linear layer.
        for core in cores[:-1]:
            core[:, 0] = torch.eye(len(core), rank)
        cores[-1][0, 0] = bias
        self.cores = nn.ParameterList(cores)

    def forward(self, state: Tensor) -> Tensor:
        """Sum one copy of ``state`` into each core in turn, never forming the whole tensor."""
        return contract_train(state.T, core_matrices(list(self.cores))).T


class DenseTransition(nn.Module):
    """The same polynomial with a weight for each of the ``size**order`` products."""

    def __init__(self, size: int, bias: Tensor, order: int) -> None:
        super().__init__()
        self.order = order
        weight = _uniform(len(bias), size**order, fan_in=size**order)
        weight[:, :size] = _uniform(len(bias), size, fan_in=size)  # the linear terms come first
        weight[:, 0] = bias
        self.weight = nn.Parameter(weight)

    def forward(self, state: Tensor) -> Tensor:
        return contract_dense(state.T, self.weight, self.order).T


class TTRNNCell(nn.Module):
    """One step of Eq. 8: a cell driven by a polynomial of its last few hidden states.

    ``cell(x, state)`` takes ``x`` of shape (batch, input_size), and returns the next state: the
    last ``lags`` hidden states, newest first, and the memory, which only the LSTM uses. Each has
    the shape (batch, hidden_size). The first state is zero unless given.

    Parameters
    ----------
    input_size, hidden_size : int
    lags, order : int
        The number L of past hidden states, and the polynomial's degree P.
    rank : int or None
        Of the tensor train. None keeps the whole tensor, which gives the paper's rivals: HORNN;
        with ``order=1`` the matrix RNN; and with ``lags=1`` too, torch's own cell.
    """

    def __init__(
        self, input_size: int, hidden_size: int, lags: int = 3, order: int = 2, rank: int | None = 2
    ) -> None:
        super().__init__()
        check_sizes(input_size=input_size, hidden_size=hidden_size, lags=lags, order=order)
        self.input_size, self.hidden_size, self.lags = input_size, hidden_size, lags
        size, bias = 1 + lags * hidden_size, self._first_bias()
        self.input_weight = nn.Parameter(_uniform(len(bias), input_size, fan_in=input_size))
        if rank is None:
            self.transition: nn.Module = DenseTransition(size, bias, order)
        else:
            check_sizes(rank=rank)
            self.transition = TrainTransition(size, bias, order, rank)

    def forward(self, x: Tensor, state: State | None = None) -> State:
        check_shape("x", x, "batch", self.input_size)
        if state is None:
            zeros = x.new_zeros(len(x), self.hidden_size)
            state = (zeros,) * self.lags, zeros
        history, memory = state
        check_shape("the memory", memory, len(x), self.hidden_size)
        if [past.shape for past in history] != [memory.shape] * self.lags:
            raise InputError(f"the history must be {self.lags} tensors shaped like the memory")
        augmented = torch.cat([x.new_ones(len(x), 1), *history], dim=1)  # [1, h(t-1), ..., h(t-L)]
        signals = self.transition(augmented) + linear(x, self.input_weight)
        hidden, memory = self._activate(signals, memory)
        return (hidden, *history[:-1]), memory

    def _first_bias(self) -> Tensor:
        return torch.zeros(self.hidden_size)

    def _activate(self, signals: Tensor, memory: Tensor) -> tuple[Tensor, Tensor]:
        return signals.tanh(), memory  # Eq. 8


class TTLSTMCell(TTRNNCell):
    """One step of the paper's TLSTM (Eq. 9): `TTRNNCell`'s polynomial drives an LSTM's gates.

    The gates are the usual ones, as in the authors' code. Eq. 9 prints a sigmoid on the candidate
    and no tanh on the memory.
    """

    def _first_bias(self) -> Tensor:
        return torch.tensor([0.0, 1, 0, 0]).repeat_interleave(self.hidden_size)  # forget little

    def _activate(self, signals: Tensor, memory: Tensor) -> tuple[Tensor, Tensor]:
        gates, candidate = signals.split(3 * self.hidden_size, dim=1)
        write, forget, read = gates.sigmoid().chunk(3, dim=1)
        memory = torch.addcmul(forget * memory, write, candidate.tanh())  # Eq. 9
        return read * memory.tanh(), memory


class TTRNN(nn.Module):
    """A stack of `TTRNNCell` along a sequence, used like ``torch.nn.LSTM(batch_first=True)``.

    ``layer(x, state)`` maps (batch, time, input_size) to the top layer's hidden states, (batch,
    time, hidden_size), and a list of each cell's last state, from which a later call can go on.
    """

    cell = TTRNNCell

    def __init__(
        self,
        input_size: int,
        hidden_size: int,
        lags: int = 3,
        order: int = 2,
        rank: int | None = 2,
        num_layers: int = 1,
    ) -> None:
        super().__init__()
        check_sizes(num_layers=num_layers)
        self.input_size, self.hidden_size = input_size, hidden_size
        sizes = [input_size] + [hidden_size] * (num_layers - 1)
        self.cells = nn.ModuleList(self.cell(n, hidden_size, lags, order, rank) for n in sizes)

    def forward(self, x: Tensor, state: list[State] | None = None) -> tuple[Tensor, list[State]]:
        check_shape("x", x, "batch", "time", self.input_size)
        if state is not None and len(state) != len(self.cells):
            raise InputError(f"state must be a list of {len(self.cells)}, one for each layer")
        signals, finals = list(x.unbind(1)), []
        for layer, cell in enumerate(self.cells):
            own: Any = state and state[layer]
            for time, signal in enumerate(signals):
                own = cell(signal, own)
                signals[time] = own[0][0]  # the newest hidden state feeds the next layer
            finals.append(own)
        return torch.stack(signals, dim=1), finals


class TTLSTM(TTRNN):
    """A stack of `TTLSTMCell`, used like `TTRNN`.

    Examples
    --------
    >>> layer = TTLSTM(input_size=3, hidden_size=16, lags=3, order=2, rank=2)
    >>> output, state = layer(torch.randn(8, 20, 3))
    >>> output.shape
    torch.Size([8, 20, 16])
    """

    cell = TTLSTMCell


class EncoderDecoder(nn.Module):
    """The forecaster of Figure 2: one stack reads the past, and another feeds on its own output.

    ``network(x, steps)`` maps (batch, time, series) to (batch, steps, series).

    Parameters
    ----------
    encoder, decoder : TTRNN or TTLSTM
        Two of the same sizes. The decoder takes over the encoder's state.
    sigmoid : bool
        Squash the output into (0, 1), as the authors' code does.
    """

    def __init__(self, encoder: TTRNN, decoder: TTRNN, sigmoid: bool = True) -> None:
        super().__init__()
        self.encoder, self.decoder, self.sigmoid = encoder, decoder, sigmoid
        series, hidden = decoder.input_size, decoder.hidden_size
        self.head_weight = nn.Parameter(_uniform(series, hidden, fan_in=hidden))
        self.head_bias = nn.Parameter(torch.zeros(series))

    def forward(self, x: Tensor, steps: int) -> Tensor:
        check_sizes(steps=steps)
        _, state = self.encoder(x)
        output, outputs = torch.zeros_like(x[:, :1]), []  # the decoder starts from zeros
        for _ in range(steps):
            hidden, state = self.decoder(output, state)
            output = linear(hidden, self.head_weight, self.head_bias)  # Eq. 6
            outputs.append(output := output.sigmoid() if self.sigmoid else output)
        return torch.cat(outputs, dim=1)


def _uniform(*shape: int, fan_in: int) -> Tensor:
    return torch.empty(shape).uniform_(-1, 1) / fan_in**0.5  # as torch's linear layers start

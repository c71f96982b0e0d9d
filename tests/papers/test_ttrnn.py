import pytest
import torch
from torch import nn

from ttlib.papers.ttrnn import TTLSTM, TTRNN, EncoderDecoder


def twin(stack):
    """Torch's own network with the weights of a first-order ``stack``."""
    lstm, hidden, weights = isinstance(stack, TTLSTM), stack.hidden_size, {}
    order = [0, 1, 3, 2] if lstm else [0]  # torch puts the candidate before the output gate
    rows = torch.arange(hidden * len(order)).view(-1, hidden)[order].flatten()
    for layer, cell in enumerate(stack.cells):
        (weight,) = cell.transition.parameters()
        recurrent = (weight if weight.ndim == 2 else weight[0].T)[rows]
        weights |= {
            f"weight_ih_l{layer}": cell.input_weight[rows],
            f"weight_hh_l{layer}": recurrent[:, 1:],
            f"bias_ih_l{layer}": recurrent[:, 0],
            f"bias_hh_l{layer}": torch.zeros(len(rows)),
        }
    kind = nn.LSTM if lstm else nn.RNN
    theirs = kind(stack.input_size, hidden, len(stack.cells), batch_first=True)
    theirs.load_state_dict(weights)
    return theirs


@pytest.mark.parametrize("rank", [2, None])
@pytest.mark.parametrize("kind", [TTLSTM, TTRNN])
def test_order_one_with_one_lag_is_torchs_network(kind, rank):
    ours, x = kind(3, 5, lags=1, order=1, rank=rank, num_layers=2), torch.randn(4, 8, 3)
    torch.testing.assert_close(ours(x)[0], twin(ours)(x)[0])


def test_the_plain_cell_is_equation_8():
    layer = TTRNN(2, 3, lags=2, order=2, rank=2)
    (cell,) = layer.cells
    weight = torch.einsum("air,rjo->ijo", *cell.transition.cores)
    x, hidden = torch.randn(1, 6, 2), [torch.zeros(3)] * 2
    for value in x[0]:
        state = torch.cat([torch.ones(1), hidden[-1], hidden[-2]])
        drive = cell.input_weight @ value
        hidden.append(torch.tanh(drive + torch.einsum("ijo,i,j->o", weight, state, state)))
    torch.testing.assert_close(layer(x)[0][0], torch.stack(hidden[2:]))


def test_a_sequence_continues_from_its_state():
    layer, x = TTLSTM(3, 4, num_layers=2), torch.randn(2, 9, 3)
    _, state = layer(x[:, :5])
    torch.testing.assert_close(layer(x[:, 5:], state)[0], layer(x)[0][:, 5:])


def test_the_first_order_forecaster_is_torchs_lstm_feeding_on_itself():
    encoder, decoder = (TTLSTM(2, 3, 1, 1, None, num_layers=2) for _ in range(2))
    network, x = EncoderDecoder(encoder, decoder, sigmoid=False), torch.randn(5, 7, 2)
    state, expected = twin(encoder)(x)[1], [torch.zeros(5, 1, 2)]
    for _ in range(4):
        hidden, state = twin(decoder)(expected[-1], state)
        expected.append(hidden @ network.head_weight.T + network.head_bias)
    torch.testing.assert_close(network(x, 4), torch.cat(expected[1:], dim=1))


@pytest.mark.parametrize("kind", [TTLSTM, TTRNN])
def test_order_three_with_six_lags_starts_with_gradients_of_an_ordinary_size(kind):
    x = torch.randn(16, 50, 4)

    def gradient_norms(layer):
        layer(x)[0][:, -1].square().mean().backward()
        return [weight.grad.norm() for weight in layer.parameters()]

    ordinary = max(gradient_norms(kind(4, 16, 1, 1, None)))
    for norm in gradient_norms(kind(4, 16, 6, 3, 4)):
        assert ordinary / 30 < norm < ordinary * 30

"""The encoder-decoder along a whole sequence: forward, and backward by the chain rule.

``d_x`` is the gradient of the loss with respect to ``x``. Steps are numbered through the encoder
and on through the decoder. A *block* is eight samples, one in each lane.
"""

from typing import NamedTuple

import numpy as np

from ttlib.models.ttrnn.fused.arithmetic import (
    add_matrix_gradient,
    add_product,
    add_vector_gradient,
    clear,
    sigmoid,
    tanh,
)
from ttlib.models.ttrnn.fused.compiling import entry, inner
from ttlib.models.ttrnn.fused.lanes import LaneArray


class Plan(NamedTuple):
    """A network's sizes, and where each of its matrices starts among the weights."""

    lstm: bool
    dense: bool
    sigmoid: bool
    hidden: int
    lags: int
    gates: int
    frame: int
    ranks: np.ndarray  # of the bond that enters each factor of the polynomial
    cells: np.ndarray  # (encoder or decoder, layer, matrix): the input's, then the polynomial's
    head: int
    bias: int


class Arrays(NamedTuple):
    """What a sweep reads and writes. The gradients have a second set."""

    weights: LaneArray
    inputs: LaneArray  # (block, encoder step, frame)
    outputs: LaneArray  # (block, 1 + decoder step, frame), from the zeros that start the decoder
    tape: LaneArray  # (block, slot, layer, hidden + memory + gates): step t is in slot t % slots
    terms: LaneArray  # (factor, rank * state): each bond times the state; the first is the state
    bonds: LaneArray  # (factor, rank)


@entry
def forward(plan: Plan, arrays: Arrays) -> None:
    """Fill the outputs and the tape."""
    size, blocks, read = plan.hidden, len(arrays.inputs), arrays.inputs.shape[1]
    weights, terms, bonds = arrays.weights, arrays.terms, arrays.bonds
    last = terms[-1, : plan.ranks[-1] * (1 + plan.lags * size)]
    for block in range(blocks):
        tape, outputs = arrays.tape[block], arrays.outputs[block]
        for t in range(read + len(outputs) - 1):
            value = arrays.inputs[block, t] if t < read else outputs[t - read, : plan.frame]
            for layer in range(tape.shape[1]):
                starts, now = plan.cells[0 if t < read else 1, layer], tape[t % len(tape), layer]
                _expand(plan, weights, starts, tape, t, layer, terms, bonds)
                gates = now[2 * size :]
                clear(gates)
                add_product(gates, weights[starts[0] :], value)
                add_product(gates, weights[starts[-1] :], last)
                _activate(plan.lstm, size, now, tape[(t - 1) % len(tape), layer])
                value = now[:size]
            if t >= read:
                frame = outputs[t - read + 1]
                add_product(frame, weights[plan.bias :], terms[0, :1])
                add_product(frame, weights[plan.head :], value)
                if plan.sigmoid:
                    for i in range(plan.frame):
                        frame[i] = sigmoid(frame[i])


@entry
def backward(plan: Plan, arrays: Arrays, d: Arrays) -> None:
    """Add to ``d.weights``, given ``d.outputs`` and a tape of every step."""
    size, blocks, read = plan.hidden, len(arrays.inputs), arrays.inputs.shape[1]
    terms, bonds, used = arrays.terms, arrays.bonds, plan.ranks[-1] * (1 + plan.lags * size)
    weights, d_weights = arrays.weights, d.weights
    terms[0, 0] = 1.0
    for block in range(blocks):
        tape, d_tape = arrays.tape[block], d.tape[block]
        outputs, d_outputs = arrays.outputs[block], d.outputs[block]
        for t in range(read + len(outputs) - 2, -1, -1):
            now, d_now = tape[t], d_tape[t % len(d_tape)]
            if t >= read:
                frame, d_frame = outputs[t - read + 1], d_outputs[t - read + 1]
                if plan.sigmoid:
                    for i in range(plan.frame):
                        d_frame[i] *= frame[i] * (1.0 - frame[i])
                add_matrix_gradient(d_weights[plan.bias :], terms[0, :1], d_frame)
                add_matrix_gradient(d_weights[plan.head :], now[-1, :size], d_frame)
                add_vector_gradient(d_now[-1, :size], weights[plan.head :], d_frame)
            for layer in range(len(now) - 1, -1, -1):
                starts = plan.cells[0 if t < read else 1, layer]
                before, d_before = tape[t - 1, layer], d_tape[(t - 1) % len(d_tape), layer]
                _activate_backward(plan.lstm, size, now[layer], before, d_now[layer], d_before)
                d_gates = d_now[layer, 2 * size :]

                if layer > 0:
                    value, d_value = now[layer - 1, :size], d_now[layer - 1, :size]
                elif t >= read:
                    value, d_value = outputs[t - read, : plan.frame], d_outputs[t - read]
                else:  # the window needs no gradient
                    value, d_value = arrays.inputs[block, t], d_gates[:0]
                add_matrix_gradient(d_weights[starts[0] :], value, d_gates)
                add_vector_gradient(d_value[: len(value)], weights[starts[0] :], d_gates)

                _expand(plan, weights, starts, tape, t, layer, terms, bonds)  # cheaper than to keep
                add_matrix_gradient(d_weights[starts[-1] :], terms[-1, :used], d_gates)
                add_vector_gradient(d.terms[-1, :used], weights[starts[-1] :], d_gates)
                _expand_backward(plan, weights, d_weights, starts, terms, bonds, d.terms, d.bonds)
                for lag in range(plan.lags):
                    d_hidden = d_tape[(t - 1 - lag) % len(d_tape), layer]
                    for i in range(size):
                        d_hidden[i] += d.terms[0, 1 + lag * size + i]
                clear(d.terms[0])
                clear(d_now[layer])


@inner
def _expand(
    plan: Plan,
    weights: LaneArray,
    starts: np.ndarray,
    tape: LaneArray,
    t: int,
    layer: int,
    terms: LaneArray,
    bonds: LaneArray,
) -> None:
    """Form the augmented state, and contract it into every core but the last."""
    state = terms[0, : 1 + plan.lags * plan.hidden]
    state[0] = 1.0
    for lag in range(plan.lags):
        hidden, part = tape[(t - 1 - lag) % len(tape), layer], state[1 + lag * plan.hidden :]
        for i in range(plan.hidden):
            part[i] = hidden[i]
    for p in range(1, len(terms)):
        bond = terms[p - 1, : plan.ranks[p - 1] * len(state)]
        if not plan.dense:
            clear(bonds[p])
            add_product(bonds[p], weights[starts[p] :], bond)
            bond = bonds[p]
        for r in range(plan.ranks[p]):
            factor, part = bond[r], terms[p, r * len(state) :]
            for i in range(len(state)):
                part[i] = factor * state[i]


@inner
def _expand_backward(
    plan: Plan,
    weights: LaneArray,
    d_weights: LaneArray,
    starts: np.ndarray,
    terms: LaneArray,
    bonds: LaneArray,
    d_terms: LaneArray,
    d_bonds: LaneArray,
) -> None:
    """Carry the last terms' gradient back to the state's, and clear what lies between."""
    state, d_state = terms[0, : 1 + plan.lags * plan.hidden], d_terms[0]
    for p in range(len(terms) - 1, 0, -1):
        bond, d_bond = (terms[p - 1], d_terms[p - 1]) if plan.dense else (bonds[p], d_bonds[p])
        for r in range(plan.ranks[p]):
            factor, d_part = bond[r], d_terms[p, r * len(state) :]
            d_factor = d_part[0]  # since the state starts with 1
            for i in range(1, len(state)):
                d_factor += d_part[i] * state[i]
                d_state[i] += d_part[i] * factor
            d_bond[r] += d_factor
        clear(d_terms[p])
        if not plan.dense:
            used = plan.ranks[p - 1] * len(state)
            add_matrix_gradient(d_weights[starts[p] :], terms[p - 1, :used], d_bond)
            add_vector_gradient(d_terms[p - 1, :used], weights[starts[p] :], d_bond)
            clear(d_bond)


@inner
def _activate(lstm: bool, size: int, now: LaneArray, before: LaneArray) -> None:
    """Squash a step's gates in place, and write its memory and hidden state."""
    memory, gates = now[size:], now[2 * size :]
    if not lstm:
        for i in range(size):
            now[i] = tanh(gates[i])
        return
    write, forget, read, candidate = gates, gates[size:], gates[2 * size :], gates[3 * size :]
    for i in range(3 * size):
        gates[i] = sigmoid(gates[i])
    for i in range(size):
        candidate[i] = tanh(candidate[i])
        memory[i] = forget[i] * before[size + i] + write[i] * candidate[i]
    for i in range(size):
        now[i] = read[i] * tanh(memory[i])


@inner
def _activate_backward(
    lstm: bool, size: int, now: LaneArray, before: LaneArray, d_now: LaneArray, d_before: LaneArray
) -> None:
    """Write the gradients of a step's gates, before their squashing, and of the last memory."""
    gates, d_gates = now[2 * size :], d_now[2 * size :]
    if not lstm:
        for i in range(size):
            d_gates[i] = d_now[i] * (1.0 - now[i] * now[i])
        return
    for i in range(size):
        write, forget = gates[i], gates[size + i]
        read, candidate = gates[2 * size + i], gates[3 * size + i]
        squashed = tanh(now[size + i])
        d_memory = d_now[size + i] + d_now[i] * read * (1.0 - squashed * squashed)
        d_gates[i] = d_memory * candidate * write * (1.0 - write)
        d_gates[size + i] = d_memory * before[size + i] * forget * (1.0 - forget)
        d_gates[2 * size + i] = d_now[i] * squashed * read * (1.0 - read)
        d_gates[3 * size + i] = d_memory * write * (1.0 - candidate * candidate)
        d_before[size + i] = d_memory * forget

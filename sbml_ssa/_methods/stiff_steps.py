"""The linearly implicit Euler step, by which a forecast passes over the fast reactions of a small model."""

from sbml_ssa._compile.network import Network, propensity
from sbml_ssa._native.jit import routine
from sbml_ssa._native.struct import Floats, Indices, Struct

MOST_SLOTS = 64
_NUDGE = 1e-6


class Stiffness(Struct):
    # Pairs of a slot and a channel that reads it
    read_slots: Indices
    read_channels: Indices
    matrix: Floats  # by slot and slot; empty in a larger model


@routine
def write_matrix(stiffness: Stiffness, network: Network, x: Floats, rates: Floats, step: float) -> None:
    """The identity less `step` times the Jacobian."""
    matrix, size = stiffness.matrix, network.count_end
    for at in range(size * size):
        matrix[at] = 0.0
    for slot in range(size):
        matrix[slot * size + slot] = 1.0
    for pair in range(len(stiffness.read_slots)):
        slot, channel = stiffness.read_slots[pair], stiffness.read_channels[pair]
        count = x[slot]
        x[slot] += _NUDGE * (count + 1)
        rise = (max(propensity(network, x, channel), 0.0) - rates[channel]) / (x[slot] - count)
        x[slot] = count
        for at in range(network.change_start[channel], network.change_start[channel + 1]):
            matrix[network.change_slot[at] * size + slot] -= step * rise * network.change_amount[at]


@routine
def solve(matrix: Floats, size: int, values: Floats) -> int:
    """In place, and without pivoting: a wild result is refused anyway. Returns the rows combined."""
    combined = size
    for pivot in range(size):
        for row in range(pivot + 1, size):
            if matrix[row * size + pivot] != 0:
                factor = matrix[row * size + pivot] / matrix[pivot * size + pivot]
                for column in range(pivot + 1, size):
                    matrix[row * size + column] -= factor * matrix[pivot * size + column]
                values[row] -= factor * values[pivot]
                combined += 1
    for row in range(size - 1, -1, -1):
        value = values[row]
        for column in range(row + 1, size):
            value -= matrix[row * size + column] * values[column]
        values[row] = value / matrix[row * size + row]
    return combined

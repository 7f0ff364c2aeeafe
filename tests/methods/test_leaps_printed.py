"""Algorithm 4.2 of the thesis as printed, which retries one block, fails the test that hier-leap passes.

Both versions are in plain Python and differ in that alone. The model has two blocks, ∅ ⇄ A and ∅ ⇄ B.
"""

import math
import random

import numpy as np
import pytest
from joint_law import joint_p_value

import sbml_ssa as ssa

LENGTH, START, SUPPLY, END, RUNS = 3, 2, 1.0, 0.4, 8000
MODEL = f"J0: => A; {SUPPLY}; J1: A => ; A; J2: => B; {SUPPLY}; J3: B => ; B; A = {START}; B = {START}"


def sample_block(rng, count, firings):
    """The steps of one block in order, or None if they are rejected."""
    most, steps = count + firings - 1, []
    for _ in range(firings):
        step = 1 if rng.random() * (SUPPLY + most) < SUPPLY else -1
        if step < 0 and rng.random() * most >= count:
            return None
        steps.append(step)
        count += step
    return steps


def attempt(rng, state, retries_block):
    """An accepted leap as a list of (spacing, block, step), or None."""
    ceilings = [SUPPLY + count + LENGTH - 1 for count in state]
    lower_total = 2 * SUPPLY + max(0, sum(state) - LENGTH + 1)
    labels = rng.choices((0, 1), ceilings, k=LENGTH)
    steps = []
    for block, count in enumerate(state):
        firings = labels.count(block)
        if rng.random() >= ((SUPPLY + count + firings - 1) / ceilings[block]) ** firings:
            return None
        drawn = sample_block(rng, count, firings)
        while drawn is None and retries_block:
            drawn = sample_block(rng, count, firings)
        if drawn is None:
            return None
        steps.append(iter(drawn))
    leap, total, penalty = [], 2 * SUPPLY + sum(state), 0.0
    for block in labels:
        spacing, step = rng.expovariate(lower_total), next(steps[block])
        leap.append((spacing, block, step))
        penalty += spacing * (total - lower_total)
        total += step
    return leap if rng.random() < math.exp(-penalty) else None


def final_state(rng, retries_block):
    state, time = [START, START], 0.0
    while True:
        for spacing, block, step in attempt(rng, state, retries_block) or ():
            time += spacing
            if time > END:
                return state
            state[block] += step


@pytest.mark.parametrize("retries_block", [False, True])
def test_only_a_retry_of_the_whole_leap_is_exact(retries_block):
    rng = random.Random(1)
    samples = np.array([[final_state(rng, retries_block)] for _ in range(RUNS)], float)
    p_value = joint_p_value(ssa.load(MODEL), (END,), samples)
    assert p_value < 1e-12 if retries_block else p_value > 1e-4


def test_hier_leap_passes_on_the_same_blocks():
    model, method = ssa.load(MODEL), ssa.HierLeap(LENGTH, blocks=[["J0", "J1"], ["J2", "J3"]])
    result = ssa.simulate(model, times=[END], runs=5 * RUNS, method=method, seed=1)
    assert joint_p_value(model, (END,), np.stack([result["A"], result["B"]], -1)) > 1e-4
    assert result.statistics["leapt_firings"] > 0.6 * result.firings.sum()

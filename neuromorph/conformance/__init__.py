"""The tests that any backend must pass, ours or yours.

Run them all with ``python -m neuromorph.conformance BACKEND``, or from pytest::

    @pytest.mark.parametrize("case", CASES)
    def test_conformance(case):
        CASES[case](MyBackend())

A case raises `AssertionError` if the backend is wrong, and `UnsupportedError` if the backend
declares that it cannot run the case's network. The cases in `PORTABLE` need only what chips share.
A backend that is not `exact` is held to those in `INEXACT` instead.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from neuromorph.conformance import (
    agreement,
    closed_forms,
    cortical,
    coupled,
    equations,
    plastic,
    rounded,
)
from neuromorph.conformance.random_equations import same_with_random_equations
from neuromorph.run.backend import Backend

_portable = (
    closed_forms.rate_against_current,
    closed_forms.response_to_one_spike,
    closed_forms.threshold_is_strict,
    closed_forms.first_order_convergence,
    agreement.trials_and_pieces,
)
_general = (
    closed_forms.rate_with_refractoriness,
    closed_forms.refractory_steps,
    closed_forms.delay_steps,
    closed_forms.subtractive_reset,
    closed_forms.several_time_constants,
    closed_forms.scheduled_current,
    cortical.constant_conductance,
    cortical.magnesium_block,
    cortical.nmda_saturates,
    cortical.adaptation,
    cortical.pooled_equals_listed,
    cortical.unstable_conductance,
    plastic.stdp_window,
    plastic.bounds_and_gate,
    plastic.finite_window,
    plastic.delayed_reward,
    plastic.decay_and_normalisation,
    plastic.short_term_steady_state,
    plastic.kept_weights,
    agreement.reset_forgets_what_was_learned,
    agreement.reset_forgets_everything,
    coupled.exact_potentials,
    coupled.rising_synapses,
    coupled.time_constant_for_each_cell,
    coupled.gap_junctions,
    coupled.release_by_chance,
    coupled.changes_during_a_trial,
    equations.functions,
    equations.orders_of_convergence,
    equations.exponential_euler_is_exact_for_a_linear_cell,
    equations.quadratic_cell,
    equations.resets_and_refractoriness,
    equations.noise_in_equations,
)

PORTABLE: dict[str, Callable[[str | Backend], None]] = {case.__name__: case for case in _portable}
PORTABLE |= {
    f"random_portable_network_{seed}": partial(agreement.same_spikes, seed=seed, portable=True)
    for seed in range(2)
}
CASES = PORTABLE | {case.__name__: case for case in _general}
CASES |= {f"random_network_{seed}": partial(agreement.same_spikes, seed=seed) for seed in range(6)}
CASES |= {
    "every_rule": partial(plastic.every_rule, delayed=False),
    "every_rule_with_delays": partial(plastic.every_rule, delayed=True),
}
CASES |= {
    f"random_plastic_network_{seed}": partial(agreement.same_spikes, seed=seed, plastic=True)
    for seed in range(3)
}
CASES |= {f"random_equations_{n}": partial(same_with_random_equations, seed=n) for n in range(3)}

INEXACT: dict[str, Callable[[str | Backend], None]] = {
    "rate_against_current_roughly": rounded.rate_against_current_roughly,
    "response_to_one_spike_roughly": rounded.response_to_one_spike_roughly,
    "delayed_response_roughly": partial(rounded.response_to_one_spike_roughly, delay=7),
    "trials_and_pieces": agreement.trials_and_pieces,
}

__all__ = ["CASES", "INEXACT", "PORTABLE"]

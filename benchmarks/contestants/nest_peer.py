"""The benchmark networks in NEST, with its own models and integrators, on one thread."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import nest
from serving import Runner, serve

_BERNOULLI = "pairwise_bernoulli"


def vogels_abbott(conductances: bool) -> Any:
    """CUBA or COBA. NEST's shortest delay, one step, is our delay of 0."""
    shared = {"C_m": 200.0, "V_th": -50.0, "V_reset": -60.0, "t_ref": 5.0, "tau_syn_ex": 5.0}
    shared |= {"tau_syn_in": 10.0, "V_m": nest.random.uniform(-60, -50)}
    if conductances:
        own = {"g_L": 10.0, "E_L": -60.0, "E_ex": 0.0, "E_in": -80.0, "I_e": 200.0}
        cells, weights, delay = nest.Create("iaf_cond_exp", 4000, shared | own), (4.0, -51.0), 0.2
    else:
        own = {"tau_m": 20.0, "E_L": -49.0}
        cells, weights, delay = nest.Create("iaf_psc_exp", 4000, shared | own), (16.2, -90.0), 0.1
    for pre, weight in zip((cells[:3200], cells[3200:]), weights, strict=True):
        nest.Connect(
            pre, cells, {"rule": _BERNOULLI, "p": 0.02}, {"weight": weight, "delay": delay}
        )
    return cells


def brunel(plastic: bool) -> Any:
    """Brunel's network, with or without STDP between excitatory cells."""
    size, reset = (10_000, 0.0) if plastic else (12_500, 10.0)
    neuron = {"tau_m": 20.0, "E_L": 0.0, "V_m": 0.0, "V_reset": reset, "V_th": 20.0, "t_ref": 2.0}
    cells, split = nest.Create("iaf_psc_delta", size, neuron), size * 4 // 5
    rule, timing = {"rule": _BERNOULLI, "p": 0.1}, {"delay": 1.6}
    noise = nest.Create("poisson_generator", params={"rate": 20_000.0})
    nest.Connect(noise, cells, syn_spec={"weight": 0.1} | timing)
    nest.Connect(cells[split:], cells, rule, {"weight": -0.5} | timing)
    nest.Connect(cells[:split], cells[split:] if plastic else cells, rule, {"weight": 0.1} | timing)
    if plastic:
        nest.SetDefaults("stdp_synapse_hom", {"lambda": 0.01, "alpha": 2.02, "Wmax": 0.3})
        synapse = {"synapse_model": "stdp_synapse_hom", "weight": 0.1}
        nest.Connect(cells[:split], cells[:split], rule, synapse | timing)
    return cells


def wang() -> Any:
    """Wang's network with NEST's fast, approximate NMDA model."""
    shared = {"E_L": -70.0, "V_m": -70.0, "V_th": -50.0, "V_reset": -55.0, "tau_GABA": 5.0}
    exc = nest.Create("iaf_bw_2001", 1600, shared | {"C_m": 500.0, "g_L": 25.0, "t_ref": 2.0})
    inh = nest.Create("iaf_bw_2001", 400, shared | {"C_m": 200.0, "g_L": 20.0, "t_ref": 1.0})
    pools, receptors = (exc[:240], exc[240:480], exc[480:], inh), exc[0].get("receptor_types")

    def connect(pre: Any, post: Any, receptor: str, weight: float) -> None:
        nest.Connect(
            pre,
            post,
            syn_spec={"receptor_type": receptors[receptor], "weight": weight, "delay": 0.6},
        )

    for k, (post, rate) in enumerate(zip(pools, (2460.48, 2419.52, 2400.0, 2400.0), strict=True)):
        external, ampa, nmda, gaba = (2.1, 0.05, 0.165, 1.3) if k < 3 else (1.62, 0.04, 0.13, 1.0)
        connect(nest.Create("poisson_generator", params={"rate": rate}), post, "AMPA", external)
        connect(inh, post, "GABA", gaba)
        for j, pre in enumerate(pools[:3]):
            weight = 1.0 if k > 1 else 1.7 if j == k else 0.8765
            connect(pre, post, "AMPA", weight * ampa)
            connect(pre, post, "NMDA", weight * nmda)
    return exc + inh


def runner(build: Callable[[], Any], duration: float) -> Runner:
    """NEST cannot go back to time 0, so each run builds anew; only the simulation is timed."""

    def run() -> tuple[float, float]:
        nest.ResetKernel()
        cells, recorder = build(), nest.Create("spike_recorder")
        nest.Connect(cells, recorder)
        with nest.RunManager():
            started = time.perf_counter()
            nest.Run(duration)
            seconds = time.perf_counter() - started
        return seconds, recorder.n_events / len(cells) / duration * 1000

    return run


if __name__ == "__main__":
    serve(
        {
            "wang": partial(runner, wang),
            "cuba": partial(runner, partial(vogels_abbott, False)),
            "coba": partial(runner, partial(vogels_abbott, True)),
            "brunel": partial(runner, partial(brunel, False)),
            "brunel-stdp": partial(runner, partial(brunel, True)),
        }
    )

"""The library's networks give the same spikes on every backend that can run them."""

from dataclasses import replace

import numpy as np
import pytest

import neuromorph as nm
from neuromorph.networks import decision, dynamics, learning, memory

SIMULATORS = ["lava", "brian2", "native"]
WITH_NIR = [*SIMULATORS, "nir"]
BLOCKS = np.eye(4, dtype=bool).repeat(10, axis=1)


def case(name, build, backends=SIMULATORS, goals=True, **options):
    """`goals` is false for a trial that is cut too short to meet the task's goals."""
    return pytest.param(build, backends, goals, options, id=name)


def briefly(task):
    return nm.Task(task.network, 1100)


CASES = [
    case("wang-decision", decision.wang_decision),
    case("deco-rolls-decision", decision.deco_rolls_decision),
    case(
        "biased-competition",
        lambda: dynamics.biased_competition(cells=100),
        goals=False,
        duration=250,
        trials=1,
    ),
    case(
        "direction-selectivity",
        lambda: dynamics.direction_selectivity(-0.5, duration=200, repeats=1),
        WITH_NIR,
        goals=False,
        trials=1,
    ),
    case("group-wta", lambda: dynamics.group_wta(duration=200), WITH_NIR, trials=1),
    case("head-direction", lambda: dynamics.head_direction(0.2, turn_duration=400), WITH_NIR),
    case("path-integration", lambda: dynamics.path_integration(0.5, turn_duration=500), WITH_NIR),
    case("ring-attractor", lambda: dynamics.ring_attractor(75, hold=100), WITH_NIR),
    case("single-neuron", lambda: dynamics.single_neuron(800, cells=5, noise=100, duration=200)),
    case("autapse", lambda: briefly(learning.autapse(1.1, 3.9, dt=1))),
    case("pairing-rule", lambda: briefly(learning.pairing_rule(synapses=20))),
    case("reward-xor-lif", lambda: briefly(learning.reward_xor("lif"))),
    case("reward-xor-poisson", lambda: briefly(learning.reward_xor("poisson"))),
    case("completion-index", lambda: memory.completion(BLOCKS, rule="competitive"), WITH_NIR),
    case("coupled-attractors", memory.coupled_attractors, WITH_NIR, trials=1),
    case(
        "depressing-sequence", lambda: memory.depressing_sequence(cells=60, stored=3, duration=800)
    ),
    case("hypercolumns", lambda: memory.hypercolumns(cue_sizes=[[3]])),
    case("online-memory", lambda: memory.online_memory(BLOCKS[:2])),
    case("pattern-associator", memory.pattern_associator, WITH_NIR, trials=1),
    case("recall-chain", lambda: replace(memory.recall_chain(cells=400, layers=2), trials=1)),
    case("recall-speed", lambda: memory.recall_speed(cells=400, cue_correlation=0.5, cue_count=1)),
    case("sequence", lambda: memory.sequence(cells=150, stored=3, active=15, delay=30), trials=1),
    case(
        "sequence-portable",
        lambda: memory.sequence(cells=150, stored=3, active=15, delay=30, portable=True),
        WITH_NIR,
        trials=1,
    ),
    case("working-memory", memory.working_memory),
]


@pytest.mark.slow
@pytest.mark.parametrize(("build", "backends", "goals", "options"), CASES)
def test_every_backend_gives_the_same_spikes(build, backends, goals, options):
    report = nm.validate(build(), backends=backends, **options)
    verdicts = {name: found.verdict for name, found in report.backends.items()}
    assert verdicts == dict.fromkeys(backends, "identical")
    assert report.reference == "lava"
    if goals:
        assert report.passed, report

"""Check the ``nest`` backend on several processes.

    mpirun -n 2 python benchmarks/ranks.py

It needs a NEST that was built with MPI, and mpi4py.
"""

import os

import numpy as np

import neuromorph as nm
from neuromorph.networks.dynamics import microcircuit

os.environ["PYNEST_QUIET"] = "1"


def main() -> None:
    """Run a small microcircuit. Each process must get all spikes from its share of the synapses."""
    import nest

    network = microcircuit(0.02).network
    network.record(network["L4E"][:7], "v")
    with nm.Simulator(network, "nest") as simulator:
        simulator.run(100)
        found, held = simulator.run(100), nest.num_connections
        description = simulator.description
    expected = nm.simulate(network, 200).trial()
    np.testing.assert_array_equal(found.events(), expected.events())
    voltages = [trial.trace(network["L4E"][:7], "v") for trial in (found, expected)]
    np.testing.assert_allclose(*voltages, atol=1e-9)
    print(
        f"Rank {nest.Rank()} of {description}: {held:,} connections, "
        f"and the same {len(found.events()[0]):,} spikes as on native."
    )


if __name__ == "__main__":
    main()

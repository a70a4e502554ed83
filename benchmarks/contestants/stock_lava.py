"""The network with delays in stock Lava: `LIF`, `DelaySparse` and a sink for the spikes."""

import time

import numpy as np
from scipy import sparse
from serving import Runner, serve

from neuromorph.backends.lava_runtime.compatibility import (
    import_lava,  # Lava needs it on Python 3.11+.
)


def runner(duration: float) -> Runner:
    """Each run starts a runtime; its start and the reading of the spikes are not timed."""
    import_lava()
    from lava.magma.core.run_conditions import RunSteps
    from lava.magma.core.run_configs import Loihi2SimCfg
    from lava.proc.io.sink import RingBuffer
    from lava.proc.lif.process import LIF
    from lava.proc.sparse.process import DelaySparse

    rng, steps = np.random.default_rng(0), int(duration)
    bias = rng.uniform(200, 260, 4000) / 200
    delays = sparse.csr_matrix(rng.random((4000, 4000)) < 0.02, dtype=int)
    weights = delays * (-1 / 200)
    delays.data = rng.integers(0, 6, delays.nnz)

    def run() -> tuple[float, float]:
        cells = LIF(shape=(4000,), du=1 / 5, dv=1 / 20, bias_mant=bias, vth=20)
        loop, sink = (
            DelaySparse(weights=weights, delays=delays),
            RingBuffer(shape=(4000,), buffer=steps),
        )
        cells.s_out.connect([loop.s_in, sink.a_in])
        loop.a_out.connect(cells.a_in)
        try:
            cells.create_runtime(Loihi2SimCfg(select_tag="floating_pt"))
            started = time.perf_counter()
            cells.run(RunSteps(steps))
            return time.perf_counter() - started, float(sink.data.get().mean() * 1000)
        finally:
            cells.stop()

    return run


if __name__ == "__main__":
    serve({"delays": runner})

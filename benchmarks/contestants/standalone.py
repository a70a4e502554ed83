"""The benchmark networks in Brian2's C++ standalone mode, under its default optimising flags."""

import atexit
import resource
import shutil
import tempfile
from collections.abc import Callable
from functools import partial
from typing import Any

import brian2 as b2
import numpy as np
from brian2 import Hz, ms, mV, nS
from serving import Runner, serve


def vogels_abbott(conductances: bool) -> list[Any]:
    """CUBA or COBA. Synaptic variables are in units of the leak, as in Brian2's examples."""
    drive = (
        "-40*mV - v + ge*(0*mV - v) + gi*(-80*mV - v)" if conductances else "-49*mV - v + ge + gi"
    )
    unit = "1" if conductances else "volt"
    cells = b2.NeuronGroup(
        4000,
        f"""dv/dt = ({drive})/(20*ms) : volt (unless refractory)
            dge/dt = -ge/(5*ms) : {unit}
            dgi/dt = -gi/(10*ms) : {unit}""",
        threshold="v > -50*mV",
        reset="v = -60*mV",
        refractory=5 * ms,
        method="euler",
    )
    cells.v = np.random.default_rng(0).uniform(-60, -50, 4000) * mV
    effects = ("ge += 0.4", "gi += 5.1") if conductances else ("ge += 1.62*mV", "gi -= 9*mV")
    objects = [cells]
    for pre, effect in zip((cells[:3200], cells[3200:]), effects, strict=True):
        objects.append(b2.Synapses(pre, cells, on_pre=effect, delay=0.1 * ms * conductances))
        objects[-1].connect(p=0.02)
    return objects


def brunel(plastic: bool) -> list[Any]:
    """Jumps are applied before the threshold, as in NEST and here, so that the rates agree."""
    size, reset = (10_000, 0) if plastic else (12_500, 10)
    cells = b2.NeuronGroup(
        size,
        "dv/dt = -v/(20*ms) : volt (unless refractory)",
        threshold="v > 20*mV",
        reset=f"v = {reset}*mV",
        refractory=2 * ms,
        method="euler",
    )
    split = size * 4 // 5
    connect = partial(b2.Synapses, delay=1.5 * ms)
    synapses = [
        connect(cells[split:], cells, on_pre="v -= 0.5*mV"),
        connect(cells[:split], cells[split:] if plastic else cells, on_pre="v += 0.1*mV"),
    ]
    if plastic:
        model = (
            "w : volt\ndx/dt = -x/(20*ms) : 1 (event-driven)\ndy/dt = -y/(20*ms) : 1 (event-driven)"
        )
        on_pre = "v_post += w\nw = clip(w - 0.0202*w*y, 0*mV, 0.3*mV)\nx += 1"
        on_post = "w = clip(w + 0.01*(0.3*mV - w)*x, 0*mV, 0.3*mV)\ny += 1"
        synapses.append(
            connect(cells[:split], cells[:split], model, on_pre=on_pre, on_post=on_post)
        )
    for each in synapses:
        each.connect(p=0.1)
        each.pre.when = "before_thresholds"
    if plastic:
        synapses[-1].w = 0.1 * mV
    return [
        cells,
        *synapses,
        b2.PoissonInput(cells, "v", 1000, 20 * Hz, 0.1 * mV, when="before_thresholds"),
    ]


def wang() -> list[Any]:
    """Every recurrent input is one sum for each pool, with one NMDA gate for each sending cell."""
    membrane = """
        dv/dt = (g_leak*(-70*mV - v) - (external*g_external + ampa*g_ampa)*v - gaba*g_gaba*(v + 70*mV)
                 - nmda*g_nmda*v/(1 + exp(-0.062*v/mV)/3.57))/c_m : volt (unless refractory)
        dexternal/dt = -external/(2*ms) : 1
        ampa : 1 (linked)
        nmda : 1 (linked)
        gaba : 1 (linked)"""
    gates = "\ndx/dt = -x/(2*ms) : 1\nds/dt = -s/(100*ms) + 0.5/ms*x*(1 - s) : 1"
    names, groups = ("g_leak", "g_external", "g_ampa", "g_nmda", "g_gaba"), []
    for size, model, c_m, refractory, conductances in (
        (1600, membrane + gates, 0.5, 2, (25, 2.1, 0.05, 0.165, 1.3)),
        (400, membrane, 0.2, 1, (20, 1.62, 0.04, 0.13, 1.0)),
    ):
        constants = {name: g * nS for name, g in zip(names, conductances, strict=True)}
        options = {"threshold": "v > -50*mV", "reset": "v = -55*mV", "refractory": refractory * ms}
        constants["c_m"] = c_m * b2.nF
        groups.append(
            b2.NeuronGroup(size, model, method="euler", namespace=constants, order=1, **options)
        )
        groups[-1].v = -70 * mV
    exc, inh = groups
    # What each of A, B, the non-selective and the inhibitory pool receives; updated after the cells.
    model = "dampa/dt = -ampa/(2*ms) : 1\ndgaba/dt = -gaba/(5*ms) : 1\nnmda : 1"
    inputs, sums = (
        b2.NeuronGroup(4, model, method="euler", order=2),
        b2.NeuronGroup(3, "total : 1", order=0),
    )
    pool = np.repeat([0, 1, 2], [240, 240, 1120])
    for group, index in ((exc, pool), (inh, np.full(400, 3))):
        for name in ("ampa", "nmda", "gaba"):
            setattr(group, name, b2.linked_var(inputs, name, index=index))
    weights = np.array([[1.7, 0.8765, 1, 1], [0.8765, 1.7, 1, 1], [0.8765, 0.8765, 1, 1]])
    fast = b2.Synapses(exc, inputs, "w : 1", on_pre="ampa += w", delay=0.5 * ms)
    inhibition = b2.Synapses(inh, inputs, on_pre="gaba += 1", delay=0.5 * ms)
    opening = b2.Synapses(exc, exc, on_pre="x_post += 1", delay=0.5 * ms)
    summing = b2.Synapses(exc, sums, "total_post = s_pre : 1 (summed)")
    slow = b2.Synapses(sums, inputs, "w : 1\nnmda_post = w*total_pre : 1 (summed)")
    for synapses in (fast, inhibition, slow):
        synapses.connect()
    opening.connect(j="i")
    summing.connect(i=np.arange(1600), j=pool)
    fast.w, slow.w = weights[pool].ravel(), weights.ravel()
    slow.summed_updaters["nmda_post"].order = 0
    noise = [b2.PoissonInput(group, "external", 800, 3 * Hz, 1) for group in groups]
    stimulus = b2.PoissonGroup(480, np.repeat([60.48, 19.52], 240) * Hz)
    stimulating = b2.Synapses(stimulus, exc, on_pre="external += 1")
    stimulating.connect(i=np.arange(480), j=np.arange(480))
    return [
        *groups,
        inputs,
        sums,
        fast,
        inhibition,
        opening,
        summing,
        slow,
        *noise,
        stimulus,
        stimulating,
    ]


_CONVOLVE = """
double convolve(double) {
    const int n = 2048;
    static fftw_complex *spectrum = fftw_alloc_complex(n/2 + 1), *profile = fftw_alloc_complex(n/2 + 1);
    static double *values = fftw_alloc_real(n);
    static fftw_plan there = fftw_plan_dft_r2c_1d(n, values, spectrum, FFTW_ESTIMATE);
    static fftw_plan back = fftw_plan_dft_c2r_1d(n, spectrum, values, FFTW_ESTIMATE);
    static bool ready = false;
    if (!ready) {
        std::copy_n(brian::_array_exc_profile, n, values);
        fftw_execute_dft_r2c(there, values, profile);
        ready = true;
    }
    std::copy_n(brian::_array_exc_s, n, values);
    fftw_execute(there);
    const double total = spectrum[0][0];
    for (int k = 0; k <= n/2; k++) {  // The profile is even, so its spectrum is real.
        spectrum[k][0] *= profile[k][0]/n;
        spectrum[k][1] *= profile[k][0]/n;
    }
    fftw_execute(back);
    std::copy_n(values, n, brian::_array_exc_nmda);
    return total;
}"""


def compte() -> list[Any]:
    """FFTW sums the ring's NMDA gates. Every other recurrent input is one sum for the network."""
    membrane = """
        dv/dt = (g_leak*(-70*mV - v) - external*g_external*v - gaba*g_gaba*(v + 70*mV) + cue
                 - nmda*g_nmda*v/(1 + exp(-0.062*v/mV)/3.57))/c_m : volt (unless refractory)
        dexternal/dt = -external/(2*ms) : 1
        cue : amp (constant)
        gaba : 1 (linked)"""
    ring = """
        dx/dt = -x/(2*ms) : 1
        ds/dt = -s/(100*ms) + 0.5/ms*x*(1 - s) : 1
        nmda : 1
        profile : 1 (constant)"""
    names, groups = ("g_leak", "g_external", "g_nmda", "g_gaba"), []
    for name, size, more, reset, c_m, refractory, conductances in (
        ("exc", 2048, ring, "; x += 1", 0.5, 2, (25, 3.1, 0.381, 1.336)),
        ("inh", 512, "\nnmda : 1 (linked)", "", 0.2, 1, (20, 2.38, 0.292, 1.024)),
    ):
        constants = {x: g * nS for x, g in zip(names, conductances, strict=True)} | {
            "c_m": c_m * b2.nF
        }
        options = {"threshold": "v > -50*mV", "reset": f"v = -60*mV{reset}", "method": "euler"}
        options |= {"refractory": refractory * ms, "namespace": constants, "name": name}
        groups.append(b2.NeuronGroup(size, membrane + more, **options))
        groups[-1].v = -70 * mV
    convolve = b2.Function(None, arg_units=[1], return_unit=1, stateless=False)
    convolve.implementations.add_implementation(
        "cpp",
        _CONVOLVE,
        name="convolve",
        compiler_kwds={"headers": ["<fftw3.h>", "<algorithm>"], "libraries": ["fftw3"]},
    )
    model = "dgaba/dt = -gaba/(10*ms) : 1\nnmda : 1"
    sums = b2.NeuronGroup(1, model, method="euler", order=1, namespace={"convolve": convolve})
    sums.run_regularly("nmda = convolve(nmda)")
    (exc, inh), angles = groups, np.arange(2048) * 360 / 2048
    exc.cue = 50 * np.exp(-((angles - 180) ** 2) / (2 * 18**2)) * b2.pA
    exc.profile = 0.9309 + 0.6891 * np.exp(-(np.minimum(angles, 360 - angles) ** 2) / (2 * 14.4**2))
    for group, name in (exc, "gaba"), (inh, "gaba"), (inh, "nmda"):
        setattr(group, name, b2.linked_var(sums, name))
    inhibition = b2.Synapses(inh, sums, on_pre="gaba_post += 1")
    inhibition.connect()
    noise = [b2.PoissonInput(group, "external", 1000, 1.8 * Hz, 1) for group in groups]
    return [*groups, sums, inhibition, *noise]


def sparse_network(model: str, effects: tuple[str, str], **options: Any) -> list[Any]:
    """4,000 cells at 2% connectivity. They have pure numbers in mV, pA and nS, which costs nothing."""
    model += "\ndge/dt = -ge/(5*ms) : 1\ndgi/dt = -gi/(10*ms) : 1\ndrive : 1 (constant)"
    cells, rng = b2.NeuronGroup(4000, model, **options), np.random.default_rng(0)
    cells.drive, cells.v = rng.uniform(0, 1, 4000), rng.uniform(-70, -55, 4000)
    objects = [cells]
    for pre, effect in zip((cells[:3200], cells[3200:]), effects, strict=True):
        objects.append(b2.Synapses(pre, cells, on_pre=effect))
        objects[-1].connect(p=0.02)
    return objects


def izhikevich() -> list[Any]:
    """Regular-spiking cells with current synapses."""
    model = """dv/dt = (0.04*v*v + 5*v + 140 - u + 4 + 4*drive + ge + gi)/ms : 1
               du/dt = 0.02*(0.2*v - u)/ms : 1"""
    options = {"threshold": "v >= 30", "reset": "v = -65; u += 8", "method": "euler"}
    objects = sparse_network(model, ("ge += 0.3", "gi -= 1"), **options)
    objects[0].u = "0.2*v"
    return objects


def adex() -> list[Any]:
    """Brette and Gerstner's cell with conductances."""
    model = """dv/dt = (30*(-70.6 - v) + 60*exp((v + 50.4)/2) - w + 700 + 300*drive
                        - ge*v + gi*(-80 - v))/(281*ms) : 1 (unless refractory)
               dw/dt = (4*(v + 70.6) - w)/(144*ms) : 1"""
    options = {"threshold": "v > -40.4", "reset": "v = -70.6; w += 80.5", "refractory": 2.1 * ms}
    return sparse_network(model, ("ge += 1", "gi += 8"), method="euler", **options)


def hodgkin_huxley() -> list[Any]:
    """COBAHH, under exponential Euler."""
    model = """
        dv/dt = (10*(-60 - v) + 20000*m*m*m*h*(50 - v) + 6000*n*n*n*n*(-90 - v)
                 - ge*v + gi*(-80 - v))/(200*ms) : 1
        dm/dt = (am*(1 - m) - bm*m)/ms : 1
        dh/dt = (ah*(1 - h) - bh*h)/ms : 1
        dn/dt = (an*(1 - n) - bn*n)/ms : 1
        am = 1.28/exprel((-50 - v)/4) : 1
        bm = 1.4/exprel((v + 23)/5) : 1
        ah = 0.128*exp((-46 - v)/18) : 1
        bh = 4/(1 + exp((-23 - v)/5)) : 1
        an = 0.16/exprel((-48 - v)/5) : 1
        bn = 0.5*exp((-53 - v)/40) : 1"""
    options = {"threshold": "v > -20", "refractory": "v > -20", "method": "exponential_euler"}
    objects = sparse_network(model, ("ge += 6", "gi += 67"), **options)
    for gate in "mhn":
        setattr(objects[0], gate, f"a{gate}/(a{gate} + b{gate})")
    return objects


def runner(build: Callable[[], list[Any]], duration: float) -> Runner:
    """Compile once; each run reports the time of its own loop."""
    b2.set_device("cpp_standalone", build_on_run=False)
    b2.seed(0)
    objects = build()
    spiking = [group for group in objects if isinstance(group, b2.NeuronGroup) and group.events]
    monitors = [b2.SpikeMonitor(group) for group in spiking]
    b2.Network(objects, monitors).run(duration * ms, namespace={})
    atexit.register(shutil.rmtree, folder := tempfile.mkdtemp())
    b2.device.build(directory=folder, run=False)

    def run() -> tuple[float, float]:
        b2.device.run(with_output=False)
        spikes = sum(int(monitor.num_spikes) for monitor in monitors)
        return b2.device._last_run_time, spikes / sum(map(len, spiking)) / duration * 1000

    return run


if __name__ == "__main__":
    serve(
        {
            "wang": partial(runner, wang),
            "compte": partial(runner, compte),
            "cuba": partial(runner, partial(vogels_abbott, False)),
            "coba": partial(runner, partial(vogels_abbott, True)),
            "brunel": partial(runner, partial(brunel, False)),
            "brunel-stdp": partial(runner, partial(brunel, True)),
            "izhikevich": partial(runner, izhikevich),
            "adex": partial(runner, adex),
            "hodgkin-huxley": partial(runner, hodgkin_huxley),
        },
        memory_of=resource.RUSAGE_CHILDREN,
    )

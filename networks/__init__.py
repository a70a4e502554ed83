"""The library of networks. Each is a function of sizes and data, with checks of its claims.

Models are in a package for each area, whose ``__init__.pyi`` lists the public names. Their checks,
figures and text are in ``entries``. These arguments mean the same wherever they occur:

- ``patterns``: the user's own, one a row. Without them, ``stored`` random ones are drawn, each with
  ``active`` of ``cells`` cells on.
- ``units``: the size of a rate form or a learner. Its spiking form has ``cells_per_unit`` cells for each.
- ``cue_fraction``, ``cue_noise``: a cue's right and wrong cells, as shares of a pattern's active ones.
- ``recurrent_gain``, and any other ``_gain``: a factor, which at 0 removes what it scales.
- ``duration``: the length of a trial or a run. ``hold``: the time after the stimulus, in ms.
- ``seed``: decides what the call itself draws. A trial's noise has the seed of `simulate`.
- ``name``: that of the one population that an ``add_`` function adds. ``prefix`` goes before several.
"""

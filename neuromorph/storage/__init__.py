"""Networks, results and running simulators in one versioned HDF5 format."""

from neuromorph.storage.saving import load, provenance, save

__all__ = ["load", "provenance", "save"]

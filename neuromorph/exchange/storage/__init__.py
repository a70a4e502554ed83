"""Networks, results and running simulators in one versioned HDF5 format."""

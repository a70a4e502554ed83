"""The library of networks. Each is a function of sizes and data, with checks of its claims."""

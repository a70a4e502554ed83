"""The `Host` alone, because Lava executes every file in a Process's folder as a script."""

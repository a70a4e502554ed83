"""Our own Lava Processes, each beside its model.

To find a model, Lava executes every file in this folder as a script. So nothing else lives here, and
these files import absolutely and do nothing when imported.
"""

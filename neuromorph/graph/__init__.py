"""What users write: a description of a network, with no running state and no backend in it."""

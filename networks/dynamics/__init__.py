"""Single neurons, and the dynamics of populations."""

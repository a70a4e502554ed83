"""Step 1, describe: the networks that users write. Values are checked, and nothing runs."""

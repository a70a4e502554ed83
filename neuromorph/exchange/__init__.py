"""Step 5, hand on: save and load, export and import, and read users' own files."""

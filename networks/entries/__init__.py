"""The library's entries, a file for each name: its checks, its figure and its text."""

"""Users' files, as people save them. What a file leaves open is an error, never a guess."""

"""Does a network fit a chip, and does it still do its job there?"""

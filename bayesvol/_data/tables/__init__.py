"""What the cells of a table mean: its dates, its numbers, its assets and its series."""

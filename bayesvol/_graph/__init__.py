"""Components joined into one step, and the scan that unrolls it."""

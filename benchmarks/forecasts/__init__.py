"""Which models forecast best, out of sample, on real prices with a high and a low."""

"""A portfolio in two stages, run as its parts: the margins, and the link between them."""

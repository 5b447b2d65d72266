"""A fit brought up to date with new returns."""

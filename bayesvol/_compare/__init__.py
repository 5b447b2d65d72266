"""Models ranked by how well they predict the same returns."""

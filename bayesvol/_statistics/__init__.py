"""Statistical tests on arrays of numbers. They know nothing of models."""

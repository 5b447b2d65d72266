"""The posterior predictive distribution of future returns."""

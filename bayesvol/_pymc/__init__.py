"""A model and a fit in the forms that PyMC, PyTensor and ArviZ work on."""

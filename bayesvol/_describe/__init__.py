"""What returns look like before a model is fitted."""

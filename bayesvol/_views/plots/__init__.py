"""Matplotlib plots. Each takes ``ax``, returns what it drew on, and changes no global setting."""

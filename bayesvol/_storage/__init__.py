"""Fits and models as files. Their format, in docs/reference, must stay readable for ever."""

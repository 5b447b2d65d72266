"""Fits and models as files. docs/saving.md defines a format that must stay readable for ever."""

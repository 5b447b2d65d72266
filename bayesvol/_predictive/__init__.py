"""The one-step distribution of each return, and what is read off it."""

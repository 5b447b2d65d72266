"""The long-run behaviour of a variance equation, read off its traced step."""

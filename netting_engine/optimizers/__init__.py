"""The built-in ways to choose circuits and amounts."""

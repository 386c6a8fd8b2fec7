"""The built-in ways to find circuits."""

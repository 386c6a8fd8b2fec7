"""A company's home page: what needs it now, and where it stands."""

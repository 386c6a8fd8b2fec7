"""One module per heading of the schema. Each function is a thin caller of the one that the pages use."""

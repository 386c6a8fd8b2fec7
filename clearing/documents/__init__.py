"""Orders, minutes, registers and exports for the accounts."""

"""What rounds achieved, as tables that can be drawn and exported."""

"""What exists only in the demo: its fictional economy, its tour and its mailbox."""

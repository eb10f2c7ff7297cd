"""What happened, as typed events, and the audit log that keeps them."""

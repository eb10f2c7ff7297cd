"""What every layer shares: errors, array types, progress, compiled loops."""

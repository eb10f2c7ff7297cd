"""What every other layer stands on: one installation's settings, database, files and logs."""

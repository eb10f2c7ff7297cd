"""Reference systems that the server trains itself."""

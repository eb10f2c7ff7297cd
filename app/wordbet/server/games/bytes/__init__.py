"""The byte game on the server: its passages, its referee, its summaries, its routes and its templates."""

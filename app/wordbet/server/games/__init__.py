"""A package for each game, with all that the server does for it alone. Only the wiring in `app` imports one."""

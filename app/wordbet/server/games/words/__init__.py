"""The word game on the server. `game` has the object that hosting calls."""

"""A package per subject, with its tables and its rules. None knows HTTP. `game` is how they call a game."""

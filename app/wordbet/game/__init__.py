"""The rules, arrays in and arrays out: what all games share, and a package for each game."""

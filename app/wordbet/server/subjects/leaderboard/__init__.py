"""Finding the rows of a leaderboard, for `evaluation` to rank, and what hosting adds to them."""

"""Each module measures a ratio in one run, and checks that both sides agree."""

"""The word game of the 1998 campaign: items, lists of bets, and the ranks of windows."""

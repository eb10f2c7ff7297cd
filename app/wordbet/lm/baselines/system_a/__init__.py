"""System A of the 1998 campaign: a tri-class model on a lexicon, rescored by a trigram and filtered by agreement."""

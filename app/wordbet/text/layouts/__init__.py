"""The ways in which corpora lay out their text, one in each file. `corpus_shapes` chooses among them."""

"""The rank of a window of several words: counted, searched or estimated."""

"""Users' text: decoding, normalising, tokenising, vocabulary, corpus statistics."""

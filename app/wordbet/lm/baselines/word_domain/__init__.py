"""Sicilia-Garcia's model: a trigram for each significant word, from the paragraphs that contain it."""

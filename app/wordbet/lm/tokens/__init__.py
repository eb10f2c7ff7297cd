"""Models of bytes or tokens, and the two ways to read a text with them: in one pass, and by play."""

"""The byte game's referee; docs/bits-per-byte.md defines it. It needs only NumPy and a tokenizer's own library."""

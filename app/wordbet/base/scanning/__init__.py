"""The parts of compiled loops that read text: bytes, numbers and words."""

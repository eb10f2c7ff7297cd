"""What is stored of a scored submission, and the scores that follow from it."""

"""What the API and the pages share: who is calling and their rights, errors, limits, and files in and out."""

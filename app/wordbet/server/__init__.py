"""The campaign server: a package per subject."""

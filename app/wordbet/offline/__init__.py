"""Both games with no server: from a text and some models to an `Evaluation`, and from a submission to its scores."""

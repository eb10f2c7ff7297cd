"""Chen's regularised exponential models, whose training run predicts their test perplexity."""

"""Chen's study: how well a training run predicts the test cross-entropy."""

"""The n-gram counter, and the back-off model that several kinds share."""

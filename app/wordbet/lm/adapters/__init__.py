"""Outside models. Some run the user's code, so the server never imports this package."""

"""The routes of the API that only the word game has. A route's docstring is its text in the OpenAPI document."""

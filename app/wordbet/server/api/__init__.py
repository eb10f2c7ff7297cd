"""The REST API: a module of routes for each subject. A route's docstring is its text in the OpenAPI document."""

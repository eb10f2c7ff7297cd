"""One reader for each format of submission. All yield tasks that give `ParsedLists`."""

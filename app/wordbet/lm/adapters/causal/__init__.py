"""A Hugging Face causal model as a model of words; docs/transformers.md defines its bets.

`prose` writes a campaign's words as ordinary text, undoing its corpus's `conventions`, and `spellings` turns them
into a trie of tokens. After each context, the `network` reads the prefixes that matter most, and `estimate` guesses
the rest. `model` joins these, and `word_game` opens it.

In the byte game it bets on its own tokens, as `byte_game` opens it: `token_network` reads windows, `stepping` plays.
"""

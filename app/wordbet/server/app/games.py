"""The games that this server hosts. Importing this module lets hosting find them."""

from wordbet.server.games.bytes.game import ByteGame
from wordbet.server.games.words.game import WordGame
from wordbet.server.subjects.game import Game, register

GAMES: tuple[Game, ...] = (WordGame(), ByteGame())

for _game in GAMES:
    register(_game)

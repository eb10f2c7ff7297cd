"""The death of a worker in the middle of a search, for a server whose jobs run in the test's own process."""

import itertools

from wordbet.server.games.words.journal import Journal


class Killed(BaseException):
    pass


def kill_after_replies(patch, count):
    store_replies = Journal.store_replies
    stored = itertools.count(1)

    def store_and_die(journal):
        store_replies(journal)
        if next(stored) == count:
            raise Killed

    patch.setattr(Journal, "store_replies", store_and_die)

"""Whether an emergency stop is on, when several publishers may have their say.

A stop lasts until its own sender takes it back, or until that one has left and somebody newly
sends false. rclpy does not name a message's sender, so senders are told apart by their counts.
"""

from typing import NamedTuple

_MOST_LOST = 2
"""Messages in a row, after which a count is still taken for the same sender's."""
_REPEAT_NANOSECONDS = 2_500_000_000


class Word(NamedTuple):
    """One message."""

    time: int
    number: int | None
    publishers: frozenset[bytes]
    """All that the topic had when it arrived. The sender may have left by then."""

    def follows(self, earlier: "Word", lost: int = _MOST_LOST) -> bool:
        if self.number is None or earlier.number is None:
            return True
        return 0 < self.number - earlier.number <= 1 + lost


class StopRequests:
    def __init__(self) -> None:
        self._stops: list[Word] = []
        """The last word of each sender that says true."""
        self._all_clear: list[Word] = []
        """The same for those that have lately said false."""

    @property
    def is_on(self) -> bool:
        return bool(self._stops)

    def stop(self, word: Word) -> None:
        # With one subscription for each kind of delivery, a message can be overtaken.
        if any(later.time > word.time and _same_sender(word, later) for later in self._all_clear):
            return
        self._stops = [
            each for each in self._stops if each.time > word.time or not _same_sender(each, word)
        ]
        self._stops.append(word)

    def release(self, word: Word) -> None:
        self._all_clear = [
            each for each in self._all_clear if word.time - each.time < _REPEAT_NANOSECONDS
        ]
        before = next((each for each in self._all_clear if word.follows(each, lost=0)), None)
        if before is not None:
            self._all_clear.remove(before)
        self._all_clear.append(word)
        is_news = before is None or word.number is None
        self._stops = [each for each in self._stops if not _ends(each, word, is_news)]


def _is_alone(earlier: Word, later: Word) -> bool:
    return len(earlier.publishers) == 1 and earlier.publishers == later.publishers


def _same_sender(earlier: Word, later: Word) -> bool:
    return _is_alone(earlier, later) or later.follows(earlier)


def _ends(stop: Word, release: Word, is_news: bool) -> bool:
    if release.time <= stop.time:
        return False
    has_left = not stop.publishers or not stop.publishers <= release.publishers
    return _is_alone(stop, release) or (is_news and (release.follows(stop) or has_left))

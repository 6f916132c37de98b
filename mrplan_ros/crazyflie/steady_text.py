"""Keeps noise from changing a message, as each change is printed."""

import re

MEASURE = re.compile(r"-?\d+\.\d+(?:e[-+]\d+)?|\d+e[-+]\d+")
# Seconds for which a text stays, and for which a wording counts as having just been said.
HOLD = 1.0
MEMORY = 5.0
# A change of less than this share of the largest number is no news.
LEAST_SHARE = 0.03


class SteadyText:
    """New words show at once; new numbers only if they differ by more than `tolerance`."""

    def __init__(self, tolerance: float) -> None:
        self._tolerance = tolerance
        self._text = ""
        self._time = self._changed = 0.0
        self._last_said: dict[str, float] = {}

    def update(self, dt: float, text: str) -> str:
        """The text to show in place of this one. It is empty exactly when this one is."""
        self._time += dt
        said = {words: at for words, at in self._last_said.items() if at > self._time - MEMORY}
        words, shown = MEASURE.sub("", text), MEASURE.sub("", self._text)
        if not text or not self._text or words not in said:
            news = True
        elif words != shown:
            # A reading on the edge of a limit goes back and forth between two wordings.
            news = said.get(shown, -HOLD) <= self._time - HOLD
        else:
            news = self._time - self._changed > HOLD and self._differs(text)
        self._last_said = said | {words: self._time}
        if news:
            self._text, self._changed = text, self._time
        return self._text

    def _differs(self, text: str) -> bool:
        old, new = ([float(n) for n in MEASURE.findall(one)] for one in (self._text, text))
        least = max([self._tolerance, *(LEAST_SHARE * abs(number) for number in old)])
        return any(abs(a - b) > least for a, b in zip(old, new, strict=False))

"""How long a run has left."""

from bisect import bisect_right

_LEAST_SPAN_S = 10.0
_LEAST_SHARE = 0.02


class Pace:
    """Goes by the later half of the present stage, since a resumed run starts with work that takes no
    time."""

    def __init__(self) -> None:
        self._stage = ""
        self._end_s: float | None = None
        self._times_s: list[float] = []
        self._shares: list[float] = []

    def left_s(self, stage: str, share: float, now_s: float) -> float | None:
        """Given the share of the whole run that is done. None until there is enough to go by."""
        times_s, shares = self._times_s, self._shares
        if stage != self._stage:
            self._stage, times_s[:], shares[:] = stage, [], []
        if not shares or share > shares[-1]:
            times_s.append(now_s)
            shares.append(share)
            since = max(0, bisect_right(times_s, (times_s[0] + now_s) / 2) - 1)
            span_s, gained = now_s - times_s[since], share - shares[since]
            if span_s >= _LEAST_SPAN_S and gained >= _LEAST_SHARE:
                self._end_s = now_s + (1 - share) * span_s / gained
        return None if self._end_s is None or self._end_s < now_s else self._end_s - now_s


def duration(time_s: float) -> str:
    if time_s < 90:
        return f"{max(10, round(time_s, -1)):.0f} s"
    return f"{time_s / 60:.0f} min" if time_s < 7200 else f"{time_s / 3600:,.1f} h"

"""The spans of time over which segments are stacked: by the calendar, or of a fixed length."""

import math
import re
from dataclasses import dataclass

import numpy as np

_CALENDAR_UNITS = {"hour": "h", "day": "D", "month": "M", "year": "Y"}
_SECONDS = {"": 1, "s": 1, "min": 60, "h": 3600, "d": 86400}


def duration_s(text: str) -> float:
    """Such as 400, 90min, 4h or 10d."""
    found = re.fullmatch(r"(\d+\.?\d*) ?(|s|min|h|d)", text)
    if not found or not 0 < float(found[1]) * _SECONDS[found[2]] < 4e9:
        raise ValueError("expected a length of time such as 400s, 90min, 4h or 10d")
    return float(found[1]) * _SECONDS[found[2]]


@dataclass(frozen=True)
class Spans:
    length: str | float  # hour, day, month, year, all, or seconds
    epoch_s: float = 0.0  # where lengths in seconds count from
    utc_offset_s: float = 0.0  # of the calendar

    def around(self, time_s: float) -> tuple[float, float]:
        """The start and end of the span that holds a time."""
        if self.length == "all":
            return -math.inf, math.inf
        if isinstance(self.length, str):
            local = np.datetime64(math.floor(time_s + self.utc_offset_s + 1e-6), "s")
            ends = local.astype(f"datetime64[{_CALENDAR_UNITS[self.length]}]") + np.arange(2)
            start_s, end_s = (ends.astype("datetime64[s]").astype(float) - self.utc_offset_s).tolist()
            return start_s, end_s
        number = (time_s - self.epoch_s + 1e-6) // self.length
        return self.epoch_s + number * self.length, self.epoch_s + (number + 1) * self.length


def span_length(text: str) -> str | float:
    try:
        return text if text in (*_CALENDAR_UNITS, "all") else duration_s(text)
    except ValueError:
        raise ValueError("expected hour, day, month, year, all, or a length such as 4h or 10d") from None

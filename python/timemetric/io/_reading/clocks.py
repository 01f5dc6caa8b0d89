"""Dates, times and durations, which statistical packages store as counts from an epoch."""

import datetime
from typing import Literal, NamedTuple

import numpy as np
import pyarrow as pa

from timemetric._checks.arrays import Floats, number
from timemetric.io._reading import arrow
from timemetric.io._reading.columns import Column

DAY = 86_400
UNIX_EPOCH = datetime.date(1970, 1, 1)
# In seconds from 1970, what pandas can hold: from 1678 to 2262.
_FARTHEST = 9.2e9


class Clock(NamedTuple):
    kind: Literal["date", "timestamp", "time", "duration"]
    # The length of one count, in seconds.
    tick: float
    epoch: datetime.date = UNIX_EPOCH
    zone: str | None = None

    def column(self, counts: Floats) -> Column:
        with np.errstate(over="ignore"):
            seconds = counts * self.tick + (self.epoch - UNIX_EPOCH).days * DAY
        absent, far = np.isnan(seconds), np.abs(seconds) > _FARTHEST
        known = np.where(absent | far, 0, seconds)
        micros = arrow.from_numpy(np.rint(known * 1e6).astype(np.int64))
        if self.kind == "date" and not (known % DAY).any():
            cells = arrow.from_numpy((known // DAY).astype(np.int32)).view(pa.date32())
        elif self.kind == "time" and ((known >= 0) & (known < DAY)).all():
            cells = micros.view(pa.time64("us"))
        elif self.kind in ("time", "duration"):
            cells = micros.view(pa.duration("us"))
        else:
            cells = micros.view(pa.timestamp("us", self.zone)).cast(pa.timestamp("ns", self.zone))
        column = Column(arrow.without(cells, absent))
        if not far.any():
            return column
        # As text, a count that is no date troubles only those who use its row.
        spelled = column.text().to_pylist()
        for row in np.flatnonzero(far):
            spelled[row] = self._far(counts[row], seconds[row])
        return Column(arrow.texts(spelled))

    def _far(self, count: float, seconds: float) -> str:
        try:
            date = UNIX_EPOCH + datetime.timedelta(seconds=seconds)
        except OverflowError:
            return number(count)
        return str(date) if self.kind in ("date", "timestamp") else f"{number(seconds)} seconds"

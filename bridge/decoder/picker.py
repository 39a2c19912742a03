"""From a clip's frame to the channels that were wished for, in the order of their numbers."""

from operator import itemgetter

from bridge.clip_table import Placing, Span, within
from bridge.fseq.header import Header


class Picker:
    """For one clip as it is now. Give it that clip's `channels`; what the clip lacks is dark."""

    def __init__(self, placing: Placing, header: Header) -> None:
        _, table = placing.choose(header.table, header.recorded)
        pieces: list[tuple[int | None, int]] = []  # where each starts in the clip, unless it is dark, and its width
        for wanted in placing.row:
            number = wanted.number
            for span in [*within(table, [wanted]), Span(number + wanted.width, 0, 0)]:
                pieces += (None, span.number - number), (span.first, span.width)
                number = span.number + span.width
        reach = header.channels
        lit = [(first, first + width) for first, width in pieces if width and first is not None and first < reach]
        self.channels = range(min(lit)[0], max(end for _, end in lit)) if lit else range(0)
        self._dark = bytes(max((width for _, width in pieces), default=0))  # follows the frame

        slices = [slice(0, 0), slice(0, 0)]  # two, for `itemgetter` to give a tuple
        for first, width in pieces:
            start = len(self.channels) if first is None or first >= reach else first - self.channels.start
            if start == slices[-1].stop and start < len(self.channels):
                slices[-1] = slice(slices[-1].start, start + width)
            elif width:
                slices.append(slice(start, start + width))
        self._cut = itemgetter(*slices)

    def pick(self, frame: bytes) -> bytes:
        return b"".join(self._cut(frame + self._dark))

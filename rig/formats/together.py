"""Which channels were sampled together, and so may share the rows of a table."""

from dataclasses import dataclass

import numpy as np

from rig.recording import BLOCK_SAMPLES, Channel


@dataclass
class ChannelGroup:
    channels: list[Channel]

    @property
    def longest(self) -> Channel:
        return max(self.channels, key=lambda channel: channel.samples)

    @property
    def time(self) -> Channel | None:
        """Each row's time in seconds, if it is known."""
        channel = self.longest
        if channel.time or not (rate := channel.rate_hz):
            return channel.time
        first = channel.metadata.get("start_s", 0.0)
        return Channel(
            "time", "s", channel.samples, rate, lambda a, b: first + np.arange(a, b) / rate
        )


def sampled_together(channels: list[Channel]) -> list[ChannelGroup]:
    groups: dict[tuple[object, ...], list[ChannelGroup]] = {}
    for channel in channels:
        about = (channel.metadata.get("record"), channel.metadata.get("start_s") or 0.0)
        alike = groups.setdefault((channel.rate_hz, channel.time is None, *about), [])
        if group := next((g for g in alike if _same_stamps(g.channels[0], channel)), None):
            group.channels.append(channel)
        else:
            alike.append(ChannelGroup([channel]))
    return [group for alike in groups.values() for group in alike]


def _same_stamps(one: Channel, other: Channel) -> bool:
    if one.time is None or other.time is None:
        return True
    count = min(one.samples, other.samples)
    spans = ((at, min(at + BLOCK_SAMPLES, count)) for at in range(0, count, BLOCK_SAMPLES))
    return all(np.array_equal(one.time.read(*span), other.time.read(*span), True) for span in spans)

"""The decoder of each `format`."""

from collections.abc import Sequence

from phasecast_edge.telemetry.delivery import Decoder
from phasecast_edge.telemetry.documents import JsonDecoder
from phasecast_edge.telemetry.source import Source


def make_decoder(sources: Sequence[Source]) -> Decoder:
    """For sources that have the same format and topic filter. Only a format's users pay for its memory."""
    if sources[0].format == "sparkplug":
        from phasecast_edge.telemetry.sparkplug import SparkplugDecoder

        return SparkplugDecoder(sources)
    if sources[0].format == "influx":
        from phasecast_edge.telemetry.influx import InfluxDecoder

        return InfluxDecoder(sources)
    return JsonDecoder(sources)

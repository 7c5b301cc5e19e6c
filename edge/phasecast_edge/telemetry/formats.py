"""The decoder of each `format`."""

from collections.abc import Sequence

from phasecast_edge.telemetry.delivery import Decoder
from phasecast_edge.telemetry.documents import JsonDecoder
from phasecast_edge.telemetry.influx import InfluxDecoder
from phasecast_edge.telemetry.source import Source


def make_decoder(sources: Sequence[Source]) -> Decoder:
    """For sources that have the same format and topic filter."""
    if sources[0].format == "sparkplug":
        from phasecast_edge.telemetry.sparkplug import SparkplugDecoder  # only its users pay for protobuf's memory

        return SparkplugDecoder(sources)
    return InfluxDecoder(sources) if sources[0].format == "influx" else JsonDecoder(sources)

"""play_cores.py CASES: print what cores make of each case in that file. It needs the edge alone, and no broker."""

import json
import sys
from pathlib import Path

from phasecast_edge.bundle.bundle import load_bundle
from phasecast_edge.core.events import Now, Reading
from phasecast_edge.core.series import SeriesCore
from phasecast_edge.core.settings import Settings
from phasecast_edge.core.weather_forecasts import WeatherForecasts
from phasecast_edge.weather.documents import parse_document


def play(case, folder):
    """The messages' payloads, and the status at the end."""
    weather = WeatherForecasts(map(parse_document, case["weather"])) if case["weather"] else None
    core = SeriesCore("f1", load_bundle(folder / case["bundle"]), Settings(**case["settings"]), weather)
    steps = [core.accept(Reading(time, load), Now(time, time)) for time, load in case["readings"]]
    return [json.loads(message.encode()) for step in steps for message in step.messages], core.status()


if __name__ == "__main__":
    path = Path(sys.argv[1])
    print(json.dumps({name: play(case, path.parent) for name, case in json.loads(path.read_text()).items()}))

"""play_in_guest.py SERIES FIRST STOP: publish those lines of readings.jsonl, and print the forecast from each."""

import json
import queue
import sys
from pathlib import Path

from paho.mqtt.client import CallbackAPIVersion, Client

series, first, stop = sys.argv[1], int(sys.argv[2]), int(sys.argv[3])
heard = queue.Queue()


def until(wanted):
    while not wanted(payload := json.loads(heard.get(timeout=120))):
        pass
    return payload


client = Client(CallbackAPIVersion.VERSION2)
client.on_message = lambda _client, _data, message: heard.put(message.payload)
client.connect("127.0.0.1")
client.subscribe([("phasecast/sub7/status", 1), (f"phasecast/sub7/{series}/forecast", 1)])
client.loop_start()
until(lambda payload: payload.get("state") == "online" and series in payload["series"])
for line in Path("readings.jsonl").read_text().splitlines()[first:stop]:
    client.publish("scada/feeder1/p", line, qos=1)
    origin = json.loads(line)["timestamp"]
    print(json.dumps(until(lambda payload, origin=origin: payload.get("origin") == origin)))

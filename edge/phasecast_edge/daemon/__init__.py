"""The core driven live: configuration, MQTT and the loop."""

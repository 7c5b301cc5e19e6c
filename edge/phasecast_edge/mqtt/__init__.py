"""The way to the broker: connections, the session, and the messages that wait for it."""

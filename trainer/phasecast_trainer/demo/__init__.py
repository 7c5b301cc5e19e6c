"""The whole job on one computer: a simulated feeder, a broker, the daemon, and a plot."""

"""Talking to a running gateway through its broker: playing a history in, and showing what comes out."""

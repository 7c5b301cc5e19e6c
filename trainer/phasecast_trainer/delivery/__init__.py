"""Signing bundles, and sending them to gateways through the broker."""

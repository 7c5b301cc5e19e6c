"""The models behind inflection alerts."""

"""A regular package, or the `tests` that mlforecast installs would be imported in its place."""

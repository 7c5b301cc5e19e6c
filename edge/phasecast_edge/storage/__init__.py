"""What lives under `state_dir`: the database, installed bundles, and the report that `status` reads."""

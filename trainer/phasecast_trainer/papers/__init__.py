"""What the papers' models are built from. The models themselves are in `models`."""

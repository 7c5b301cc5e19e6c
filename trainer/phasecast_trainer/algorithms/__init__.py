"""Networks, regressions and optimisers that know nothing of load: arrays in, arrays out."""

"""Several models on the same origins, through their bundles and the gateway's core."""

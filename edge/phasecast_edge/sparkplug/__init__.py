"""Publishing as a Sparkplug B 3.0 edge node. Only a gateway with a `[sparkplug_node]` imports this."""

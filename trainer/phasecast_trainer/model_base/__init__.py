"""What every model is given and must give back: the task, the options, and the interface."""

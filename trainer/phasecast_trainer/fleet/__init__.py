"""A bundle for each of many series, trained in parallel.

`run` finds the series and alone touches the disk. A worker gets a `Job` and returns a `JobResult`, both as bytes, so
it makes no difference whether it is a local process or on another machine.
"""

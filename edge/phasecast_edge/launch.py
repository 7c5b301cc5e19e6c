"""The entry point of `phasecast-edge`."""

import sys
from pathlib import Path

from phasecast_edge.errors import InputError


def main() -> None:
    """The service's own command line is read here, so that the daemon does not hold click's megabyte for months."""
    match sys.argv[1:]:
        case ["run", "--config", path]:
            from phasecast_edge.daemon.process import serve

            try:
                serve(Path(path))
            except InputError as error:
                print(f"Error: {error}", file=sys.stderr)
                sys.exit(2)
            except KeyboardInterrupt:  # while it loads; afterwards Ctrl-C is a clean stop
                sys.exit("Aborted!")
        case _:
            from phasecast_edge import cli

            cli.main(prog_name="phasecast-edge")


if __name__ == "__main__":
    main()

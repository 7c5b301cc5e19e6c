from itertools import count

import pytest

from phasecast_trainer.history.options import ReadOptions
from phasecast_trainer.history.reader import read_history


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """Read files, each given as its text or bytes, with reading options as keywords."""
    folder, numbers = tmp_path_factory.mktemp("history"), count()

    def read(*contents, **options):
        paths = [folder / f"export{next(numbers)}" for _ in contents]
        for path, content in zip(paths, contents, strict=True):
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_history(paths, ReadOptions(**options))

    return read

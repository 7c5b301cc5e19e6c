from contextlib import closing

import pytest

from phasecast_edge.storage.database import Damaged, open_to_write
from phasecast_edge.storage.queries import Queries


@pytest.mark.parametrize("size", [0, 1000, 65_535, 65_536])
def test_a_record_of_any_size_comes_back_and_damage_to_it_is_noticed(tmp_path, size):
    payload, connection = (bytes(range(256)) * 256)[:size], open_to_write(tmp_path)
    with closing(Queries(connection)) as store:
        store.put_message(1, "topic", payload, True)
        assert store.messages() == [("topic", payload, True)]
        packed = bytearray(connection.execute("SELECT payload FROM outbox").fetchone()[0])
        packed[len(packed) // 2] ^= 1
        connection.execute("UPDATE outbox SET payload = ?", (packed,))
        with pytest.raises(Damaged):
            store.messages()

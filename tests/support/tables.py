"""What the two readers make of a file, as plain values."""

import io

import pytest

from wholesale.errors import Refusal
from wholesale.files.reader import OperatorFile
from wholesale.sync.table import SyncRows


def _opened(data):
    return io.BytesIO(data if isinstance(data, bytes) else data.encode())


def read(data, layout=None):
    return list(OperatorFile(_opened(data), layout).rows())


def read_sync(data):
    return list(SyncRows(_opened(data)).rows())


def refusal(data, reader=read):
    with pytest.raises(Refusal) as caught:
        reader(data)
    return str(caught.value)

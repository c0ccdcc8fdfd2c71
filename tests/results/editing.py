"""Makes result files that a run did not write: edited ones, and those of earlier releases."""

import contextlib
import io

import h5py

from xva_cli.files.checksums import CheckedFile, append_trailer


@contextlib.contextmanager
def edited(path):
    """The file, open in h5py. It gets new checksums afterwards, if it still claims to have any."""
    with CheckedFile(path) as checked:
        content = checked.read(checked.size)
    path.write_bytes(content)
    with h5py.File(path, "r+") as file:
        yield file
        claimed = "checksums" in file.attrs
    if claimed:
        path.write_bytes(with_trailer(path.read_bytes()))


def as_first_release(path):
    """Takes away the checksums, the processor and the inputs' paths, which 0.1.0 did not store."""
    with edited(path) as file:
        del file.attrs["checksums"], file.attrs["processor"], file["inputs"].attrs["locations"]
        file.attrs["xva_version"] = "0.1.0"


def with_trailer(content):
    append_trailer(stream := io.BytesIO(content))
    return stream.getvalue()

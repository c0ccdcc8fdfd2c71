"""Damage to a result never shows as other figures."""

import random
import shutil

import h5py
import numpy as np
import pytest

import xva_cli
from tests.processes import small_book
from tests.support import write_config, xva, xva_json
from xva_cli.files.checksums import CheckedFile
from xva_cli.results.export import TABLES


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sound")
    xva_json("run", write_config(folder, small_book(1024, "trade")))
    return folder / "config.h5"


def flipped(sound, path, byte, bit=0):
    content = bytearray(sound.read_bytes())
    content[byte] ^= 1 << bit
    path.write_bytes(content)
    return path


def printed(*arguments, written=None):
    """What a command gives, or None if it reports damage."""
    outcome = xva(*arguments)
    if outcome.exit_code == 2:
        assert len(outcome.stderr.splitlines()) == 1
        return None
    assert outcome.exit_code == 0, outcome.stderr
    return written.read_bytes() if written else outcome.stdout


def from_python(path):
    try:
        with xva_cli.open_result(path) as result:
            tables = [result.table(name) for name, table in TABLES.items() if not table.needs]
            cubes = [result.cube(name, "trade_value").tobytes() for name in result.netting_sets]
            return result.summary(), tables, cubes
    except xva_cli.InputError:
        return None


def readings(path, sound):
    page = path.with_suffix(".html")
    return [
        printed("show", path, "--json"),
        printed("diff", sound, path, "--json"),
        printed("report", path, written=page),
        from_python(path),
    ]


def test_any_flipped_bit_gives_the_same_output_or_exit_2(sound, tmp_path):
    path = shutil.copy(sound, tmp_path / "copy.h5")
    expected = readings(path, sound)
    assert None not in expected
    content, draw = sound.read_bytes(), random.Random(1)
    with CheckedFile(sound) as checked:
        trailer = range(checked.size, len(content))
    # The heap of texts and the index of chunks are where HDF5 has no checksums of its own.
    marks = (b"\x89HDF", b"GCOL", b"TREE", b"checksums", b'"cva": ', b"valuation_date: ")
    places = [content.index(mark) + draw.randrange(32) for mark in marks for _ in range(2)]
    places += draw.sample(range(len(content)), 20) + draw.sample(trailer, 4)
    places += [len(content) - back for back in (1, 8, 9, 16)]  # the marker and the size
    for byte in places:
        found = readings(flipped(sound, path, byte, draw.randrange(8)), sound)
        assert all(one in (None, other) for one, other in zip(found, expected, strict=True)), byte
        assert printed("rerun", path) is None, byte


def test_a_damaged_cube_is_found_when_it_is_read(sound, tmp_path):
    with h5py.File(sound) as file:
        chunk = file["netting_sets/second/cube/exposure"].id.get_chunk_info(4)
    path = flipped(sound, tmp_path / "copy.h5", chunk.byte_offset + 100)
    outcome = xva("export", path, "--table", "cubes", "--netting-set", "second")
    assert (outcome.exit_code, "do not match their checksum" in outcome.stderr) == (2, True)
    assert not list((tmp_path / "copy-csv").iterdir())
    assert xva("show", path).exit_code == 0  # which reads no cube, however large


@pytest.mark.parametrize("how", ["cut", "appended", "edited"])
def test_a_file_that_has_lost_its_checksums_does_not_pass_as_an_old_one(sound, tmp_path, how):
    path = shutil.copy(sound, tmp_path / "copy.h5")
    if how == "edited":
        with h5py.File(path, "r+") as file:
            file["netting_sets/first/cva"][0] = -1.0
    else:
        with CheckedFile(sound) as checked:
            content = checked.read(checked.size)
        path.write_bytes(content if how == "cut" else sound.read_bytes() + b"\n")
    outcome = xva("show", path)
    assert (outcome.exit_code, "is damaged" in outcome.stderr) == (2, True)


@pytest.mark.parametrize("mode", ["r", "r+"])
def test_h5py_opens_a_file_that_a_result_holds(sound, tmp_path, mode):
    path = shutil.copy(sound, tmp_path / "copy.h5")
    with xva_cli.open_result(path) as result, h5py.File(path, mode) as file:
        np.testing.assert_equal(
            file["netting_sets/first/cube/value"], result.cube("first", "value")
        )

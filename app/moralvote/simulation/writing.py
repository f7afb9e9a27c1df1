"""Writing a survey as .csv, .csv.gz or .csv.tar.gz, in one pass and on all cores."""

import io
import struct
import tarfile
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import asdict
from pathlib import Path
from typing import BinaryIO, NamedTuple

import orjson
from isal import isal_zlib

from moralvote.errors import MoralVoteError
from moralvote.files import check_target, replacing
from moralvote.progress import Progress, silent
from moralvote.simulation.survey import SimulatedSurvey, SurveyOptions
from moralvote.threads import in_order

POPULATION_FORMAT_VERSION = 1

_TAR_SUFFIXES = (".tar.gz", ".tgz")
_GZIP_HEADER = b"\x1f\x8b\x08\0\0\0\0\0\0\xff"  # no name and no time, so one seed gives one file
_LAST_DEFLATE_BLOCK = b"\x03\0"


class _Piece(NamedTuple):
    """Part of a gzip stream. Pieces are compressed apart, and can be written end to end.

    The gzip module would use one core, and tarfile needs a member's size before it is written.
    """

    packed: bytes
    size: int
    checksum: int


def write_survey(
    options: SurveyOptions,
    out: Path,
    population_out: Path | None = None,
    progress: Progress = silent,
) -> int:
    """Write a simulated survey to `out`, and return its number of rows.

    The name's ending picks the format. `population_out` gets the true weights, as JSON. The same
    options give the same bytes. Raises MoralVoteError if a file cannot be written.
    """
    name = out.name.lower()
    if not name.endswith((".csv", ".gz", ".tgz")):
        raise MoralVoteError(f"--out {out} must end in .csv, .csv.gz or .csv.tar.gz")
    check_target("--out", out)
    if population_out:
        check_target("--population-out", population_out)
        if population_out.resolve() == out.resolve():
            raise MoralVoteError("--out and --population-out name the same file")
    progress("Simulating answers", 0)
    survey = SimulatedSurvey(options)
    parts, is_plain = survey.parts(), name.endswith(".csv")
    rows = []

    def make(index: int) -> _Piece:
        frame, text = survey.rows(*parts[index]), io.BytesIO()
        frame.write_csv(text, include_header=not index)
        rows.append(len(frame))
        if is_plain:
            return _Piece(text.getvalue(), 0, 0)
        return _deflated(text.getvalue())

    def reported(pieces: Iterable[_Piece]) -> Iterator[_Piece]:
        for done, piece in enumerate(pieces, 1):
            progress("Simulating answers", done / len(parts))
            yield piece

    with (
        replacing(out) as scratch,
        scratch.open("wb") as file,
        closing(in_order(make, range(len(parts)))) as pieces,
    ):
        if is_plain:
            file.writelines(piece.packed for piece in reported(pieces))
        else:
            _write_gzip(file, reported(pieces), as_tar=name.endswith(_TAR_SUFFIXES))
    if population_out:
        truth = {
            "format_version": POPULATION_FORMAT_VERSION,
            "simulated": True,
            "options": asdict(options),
            **survey.population.describe(),
        }
        with replacing(population_out) as scratch:
            scratch.write_bytes(orjson.dumps(truth, option=orjson.OPT_INDENT_2) + b"\n")
    return sum(rows)


def _deflated(data: bytes) -> _Piece:
    compressor = isal_zlib.compressobj(2, isal_zlib.DEFLATED, -isal_zlib.MAX_WBITS)
    packed = compressor.compress(data) + compressor.flush(isal_zlib.Z_FULL_FLUSH)
    return _Piece(packed, len(data), isal_zlib.crc32(data))


def _write_gzip(file: BinaryIO, pieces: Iterable[_Piece], as_tar: bool) -> None:
    size = checksum = 0

    def append(piece: _Piece) -> None:
        nonlocal size, checksum
        file.write(piece.packed)
        size += piece.size
        checksum = isal_zlib.crc32_combine(checksum, piece.checksum, piece.size)

    file.write(_GZIP_HEADER)
    if as_tar:
        # A tar header states the size of what follows. It is stored uncompressed, in a deflate
        # block of fixed length, so that it can be filled in last.
        file.write(struct.pack("<BHH", 0, tarfile.BLOCKSIZE, tarfile.BLOCKSIZE ^ 0xFFFF))
        header_at = file.tell()
        file.write(bytes(tarfile.BLOCKSIZE))
    for piece in pieces:
        append(piece)
    if as_tar:
        member = tarfile.TarInfo("SimulatedResponses.csv")
        member.size = size
        append(_deflated(bytes(-size % tarfile.BLOCKSIZE + 2 * tarfile.BLOCKSIZE)))
        header = member.tobuf(tarfile.GNU_FORMAT)
        checksum = isal_zlib.crc32_combine(isal_zlib.crc32(header), checksum, size)
        size += len(header)
        file.seek(header_at)
        file.write(header)
        file.seek(0, io.SEEK_END)
    file.write(_LAST_DEFLATE_BLOCK + struct.pack("<II", checksum, size % 2**32))

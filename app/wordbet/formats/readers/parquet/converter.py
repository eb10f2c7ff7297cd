"""Feather, and Parquet in rare encodings, rewritten as plain Parquet.

Nothing tells in advance what these unpack to, so a process of its own does it, under a limit on its memory.
It writes to a pipe, so the disk's room is watched here as for any other file.
"""

import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

from wordbet.base.progress import report
from wordbet.text.compression import ReadLimits, chunks_of
from wordbet.text.errors import UnreadableFile, describe_size

if TYPE_CHECKING:
    from wordbet.formats.readers.state import Reading

MOST_MEMORY = 3 << 30
_GROUP_BYTES = 16 << 20
_ROWS_OF_LISTS = 64
_ROWS_OF_WORDS = 1 << 16
_REFUSED = 3
_DISK_FAULT = 4
# It sets the process's own message apart from what libraries print.
_CAUSE = "wordbet cause: "


def rewritten(path: Path, reading: "Reading") -> Path:
    limits = [str(MOST_MEMORY), str(reading.rules.limits.decompressed_bytes)]
    # With -P, no file of the current folder can stand in for a module.
    command = [sys.executable, "-P", "-m", __name__, str(path), *limits]
    # Other allocators, and each thread, reserve memory that they do not use.
    environment = os.environ | {"ARROW_DEFAULT_MEMORY_POOL": "system", "OMP_NUM_THREADS": "1"}
    with (
        subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process,
        ThreadPoolExecutor(2) as pool,
    ):
        assert process.stderr
        try:
            printed = pool.submit(process.stderr.read)
            spooling = pool.submit(reading.unpacking.spool, chunks_of(process.stdout))
            while wait([spooling], timeout=1).not_done:
                report("Unpacking the submission", 0, 1)
            target = spooling.result()
            process.wait()
        finally:
            process.kill()
    message = "".join(re.findall(f"{_CAUSE}(.*)", printed.result().decode(errors="replace"))).strip()
    if process.returncode == _DISK_FAULT:
        raise OSError(int(message), os.strerror(int(message)))
    if process.returncode:
        raise UnreadableFile(message if process.returncode == _REFUSED else "it is damaged, or too large to unpack")
    return target


def _rewrite(source: Path, target: IO[bytes], limits: ReadLimits) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    from wordbet.text.arrow_files import read_batches, read_schema

    stored = read_schema(source)
    schema = pa.schema([field.with_type(_writable(field.type)) for field in stored], stored.metadata)
    has_lists = any(pa.types.is_nested(field.type) for field in schema)
    waiting: list[Any] = []
    waiting_bytes = 0
    size = 0
    with pq.ParquetWriter(target, schema) as writer:

        def write() -> None:
            table = pa.Table.from_batches(waiting, schema)
            writer.write_table(table, max(len(table) * _GROUP_BYTES // max(waiting_bytes, _GROUP_BYTES), 1))

        for batch in read_batches(source, _ROWS_OF_LISTS if has_lists else _ROWS_OF_WORDS):
            batch_bytes = max(batch.nbytes, 8 * len(batch))
            size += batch_bytes
            limits.check_size(size)
            waiting.append(batch if schema == stored else batch.cast(schema))
            waiting_bytes += batch_bytes
            if waiting_bytes > _GROUP_BYTES:
                write()
                waiting.clear()
                waiting_bytes = 0
        write()


def _writable(kind: Any) -> Any:
    """Polars' categories are dictionaries of views, which Parquet's writer does not take."""
    import pyarrow as pa

    if pa.types.is_dictionary(kind) and pa.types.is_string_view(kind.value_type):
        return pa.dictionary(pa.int32(), pa.string())
    return (
        pa.large_list(kind.value_field.with_type(_writable(kind.value_type))) if pa.types.is_large_list(kind) else kind
    )


def _main(source: str, most_memory: str, most_bytes: str) -> int:
    from wordbet.text.arrow_files import blaming_the_file

    with suppress(ImportError, ValueError, OSError):  # Windows and macOS have no such limit.
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (int(most_memory), int(most_memory)))
    try:
        with blaming_the_file():
            _rewrite(Path(source), sys.stdout.buffer, ReadLimits(decompressed_bytes=int(most_bytes)))
    except UnreadableFile as error:
        _tell(error.cause)
        return _REFUSED
    except MemoryError:
        limit = describe_size(int(most_memory))
        _tell(f"a batch of its rows needs over {limit} of memory; write smaller batches, or plain Parquet")
        return _REFUSED
    except OSError as error:
        _tell(str(error.errno))
        return _DISK_FAULT
    return 0


def _tell(cause: str) -> None:
    print(f"{_CAUSE}{cause}", file=sys.stderr)


if __name__ == "__main__":
    sys.exit(_main(*sys.argv[1:]))

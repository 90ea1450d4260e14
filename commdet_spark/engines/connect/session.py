"""Opening a Spark Connect session for the command line, and checking its server."""

from __future__ import annotations

import contextlib
import functools
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Future, wait
from typing import TYPE_CHECKING, cast
from urllib.parse import urlsplit

import pyarrow as pa

from commdet_spark.core.errors import InputError
from commdet_spark.engines.connect.engine import ConnectEngine
from commdet_spark.engines.failures import explaining_failures
from commdet_spark.engines.packages import release_probe, require_same_release

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

# The client would try again for ten minutes, in silence.
_ANSWER_SECONDS = 30


def connect_engine(session: SparkSession, notice: Callable[[str], None]) -> ConnectEngine:
    _require_fit_server(session)
    return ConnectEngine(session, notice)


@functools.lru_cache(maxsize=1)
def _require_fit_server(session: SparkSession) -> None:
    answer = release_probe()

    def answers(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        for _ in batches:
            yield pa.record_batch([[answer(0)]], ["answer"])

    frame = session.range(0, 1, 1, 1).mapInArrow(answers, "answer string")
    require_same_release(lambda: [row.answer for row in frame.collect()])


@contextlib.contextmanager
def remote_engine(
    url: str, given: bool, settings: Mapping[str, str], notice: Callable[[str], None]
) -> Iterator[ConnectEngine]:
    """An engine on a new session. One that runs in this process wins unless `url` was `given`."""
    try:
        from pyspark.sql.connect.session import SparkSession as RemoteSession
    except ImportError as error:
        raise InputError(
            f"Spark Connect needs more packages: pip install 'pyspark[connect]'. {error}"
        ) from None
    running = None if given else RemoteSession.getActiveSession()
    # A platform may have opened its session by other means: Databricks' URL is unix://.
    if not (running or url.startswith("sc://")):
        raise InputError("--remote and SPARK_REMOTE take a URL such as sc://HOST:15002.")
    with explaining_failures(None):
        session = running or RemoteSession.builder.remote(url).create()
        if not _answered(lambda: session.version):
            session.client.close()
            server = urlsplit(url.partition(";")[0])  # the rest of the URL may hold a token
            where = server.netloc or server.path
            raise InputError(f"No Spark Connect server answers at {where}. Check --remote.")
        engine = None
        try:
            for key, value in settings.items():
                session.conf.set(key, value)
            engine = connect_engine(cast("SparkSession", session), notice)
            yield engine
        finally:
            with contextlib.suppress(Exception):  # the first error is the one to report
                alive = not engine or _answered(engine.release)
                if session is not running:
                    if alive and _answered(session.stop):
                        # Each thread has its own active session, and that was another thread.
                        # Until this one forgets it too, no later session becomes active here.
                        session.stop()
                    else:
                        session.client.close()


def _answered(call: Callable[[], object]) -> bool:
    """Whether the call returned in time. Its errors are raised here."""
    outcome: Future[object] = Future()

    def run() -> None:
        try:
            outcome.set_result(call())
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    if not wait([outcome], _ANSWER_SECONDS).done:
        return False
    outcome.result()
    return True

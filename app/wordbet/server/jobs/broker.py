"""The queue of a cluster: Celery, on Redis or RabbitMQ."""

import logging
import threading
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import cache

from wordbet.base.errors import WordbetError
from wordbet.base.installation import extra_advice
from wordbet.server.foundation.settings import Settings
from wordbet.server.foundation.site import Site
from wordbet.server.jobs.dispatching import dispatch
from wordbet.server.jobs.kinds import JobKinds
from wordbet.server.jobs.running import run_job
from wordbet.server.jobs.workers import announce_workers

try:
    from celery import Celery, signals
except ImportError:
    raise WordbetError(extra_advice("cluster", "celery", "WORDBET_BROKER_URL")) from None

_TASK = "wordbet.run_job"
_TIMEOUT_SECONDS = 5
_log = logging.getLogger(__name__)


class BrokerQueue:
    def __init__(self, settings: Settings) -> None:
        self.celery = Celery("wordbet", broker=settings.broker_url, set_as_current=False)
        self.celery.conf.update(
            task_acks_late=True,
            task_ignore_result=True,
            task_publish_retry=False,
            worker_prefetch_multiplier=1,
            worker_enable_remote_control=False,
            worker_cancel_long_running_tasks_on_connection_loss=False,
            worker_redirect_stdouts=False,
            broker_connection_retry_on_startup=True,
            broker_connection_max_retries=None,
            broker_transport_options={
                # Redis delivers again whatever is unacknowledged for this long: by default, one hour.
                "visibility_timeout": int(2 * settings.job_limit_seconds),
                "socket_connect_timeout": _TIMEOUT_SECONDS,
                "socket_timeout": _TIMEOUT_SECONDS,
                "socket_keepalive": True,
                # RabbitMQ's names for it.
                "read_timeout": _TIMEOUT_SECONDS,
                "write_timeout": _TIMEOUT_SECONDS,
                "max_retries": 0,
            },
        )

    def start(self) -> None:
        """Workers are processes of their own."""

    def send(self, job_id: str, queue: str) -> None:
        self.celery.send_task(_TASK, args=[job_id], queue=f"wordbet.{queue}")

    def check(self) -> None:
        """Opening a channel has the broker answer."""
        with self.celery.connection_for_write() as connection:
            connection.channel().close()

    def stop(self) -> None:
        self.celery.close()


def _check_store(settings: Settings) -> None:
    Site(settings).files.check_configuration()


def run_worker(settings: Settings, kinds: JobKinds, *, queues: Sequence[str], processes: int) -> None:
    """Work until SIGTERM, then finish the jobs in hand."""
    # In a process of its own: the S3 client's threads would not survive the forks that follow.
    with ProcessPoolExecutor(1) as other_process:
        other_process.submit(_check_store, settings).result()
    broker = BrokerQueue(settings)
    # Each forked process opens its own connections.
    own_site = cache(lambda: Site(settings))

    def deliver(job_id: str) -> None:
        try:
            run_job(own_site(), kinds, job_id)
            dispatch(own_site(), broker)
        except Exception as error:
            _log.error("job left to the sweep", exc_info=error, extra={"fields": {"id": job_id}})

    def announce(**_: object) -> None:
        description = f"{' and '.join(queues)}: {processes}"
        announce_workers(Site(settings), description=description, until=threading.Event())

    broker.celery.task(name=_TASK, shared=False)(deliver)
    signals.worker_ready.connect(announce, weak=False)
    signals.setup_logging.connect(lambda **_: None, weak=False)  # Keeps Celery from replacing our logs.
    names = ",".join(f"wordbet.{queue}" for queue in queues)
    quiet = ["--without-gossip", "--without-mingle", "--without-heartbeat"]
    broker.celery.start(["--quiet", "worker", "--queues", names, "--concurrency", str(processes), *quiet])

"""A daily Leiden run for Airflow 3, which goes on from the last result before it.

Airflow variables:
    commdet_home    the clone, as the machine that runs spark-submit sees it
    commdet_input   the graph; "{date}" in it stands for the run's date
    commdet_output  the folder that gets a result folder for each date
"""

import re
from datetime import UTC, datetime, timedelta

from airflow.providers.apache.spark.operators.spark_submit import SparkSubmitOperator
from airflow.sdk import BaseHook, ObjectStoragePath, Variable, dag, task
from airflow.sdk.exceptions import AirflowFailException

CONNECTION = "commdet_spark"


def require_connection() -> None:
    """Without its connection, the operator would silently submit to YARN."""
    try:
        host = BaseHook.get_connection(CONNECTION).host
    except Exception:  # the type differs between Airflow's releases
        host = None
    if not host:
        raise AirflowFailException(
            f"There is no Spark connection {CONNECTION!r} with a host. Add one, for instance: "
            f"airflow connections add {CONNECTION} --conn-type spark --conn-host 'local[*]'"
        )


def latest_before(root: str, date: str) -> str | None:
    """Only earlier dates count, so a retry or a rerun starts from the same result."""
    folder = ObjectStoragePath(root if "://" in root else f"file://{root}")
    names = [path.name for path in folder.iterdir()] if folder.exists() else []
    dates = [name for name in names if re.fullmatch(r"\d{4}-\d\d-\d\d", name) and name < date]
    return max((name for name in dates if (folder / name / "summary.json").exists()), default=None)


@dag(
    schedule="@daily",
    start_date=datetime(2026, 1, 1, tzinfo=UTC),
    catchup=False,
    max_active_runs=1,
    default_args={"retries": 2, "retry_delay": timedelta(minutes=5)},
)
def commdet_daily() -> None:
    @task
    def arguments(dag_run=None) -> list[str]:
        require_connection()
        date = (dag_run.logical_date or dag_run.run_after).date().isoformat()
        root = Variable.get("commdet_output").rstrip("/")
        previous = latest_before(root, date)
        return [
            Variable.get("commdet_input").replace("{date}", date),
            *("-o", f"{root}/{date}", "--overwrite"),
            *(("--initial", f"{root}/{previous}") if previous else ()),
        ]

    SparkSubmitOperator(
        task_id="leiden",
        conn_id=CONNECTION,
        name="commdet leiden",
        application="{{ var.value.commdet_home }}/jobs/leiden.py",
        application_args=arguments(),
    )


commdet_daily()

"""A daily Leiden run for Airflow 3, which goes on from the last result before it.

Airflow variables:
    commdet_home    the clone, as the machine that runs spark-submit sees it
    commdet_input   the graph; "{date}" in it stands for the day that has just ended
    commdet_output  the folder that gets a result folder for each date
"""

from datetime import UTC, datetime, timedelta

from airflow.providers.apache.spark.operators.spark_submit import SparkSubmitOperator
from airflow.sdk import Connection, Variable, dag, task
from airflow.timetables.interval import CronDataIntervalTimetable

try:
    from airflow.sdk.exceptions import AirflowFailException
except ImportError:  # before Airflow 3.2
    from airflow.exceptions import AirflowFailException

CONNECTION = "commdet_spark"


def require_connection() -> None:
    """Without its connection, the operator would silently submit to YARN."""
    try:
        host = Connection.get(CONNECTION).host
    except Exception:  # the type differs between Airflow's releases
        host = None
    if not host:
        raise AirflowFailException(
            f"There is no Spark connection {CONNECTION!r} with a host. Add one, for instance: "
            f"airflow connections add {CONNECTION} --conn-type spark --conn-host 'local[*]'"
        )


@dag(
    # With plain "@daily", Airflow 3 dates a run by the day that has just begun.
    schedule=CronDataIntervalTimetable("@daily", timezone="UTC"),
    start_date=datetime(2026, 1, 1, tzinfo=UTC),
    catchup=False,
    max_active_runs=1,
    default_args={"retries": 2, "retry_delay": timedelta(minutes=5)},
)
def commdet_daily() -> None:
    @task
    def arguments(dag_run=None) -> list[str]:
        require_connection()
        date = (dag_run.logical_date or dag_run.run_after - timedelta(days=1)).date().isoformat()
        root = Variable.get("commdet_output").rstrip("/")
        return [
            Variable.get("commdet_input").replace("{date}", date),
            *("-o", f"{root}/{date}", "--overwrite"),
            "--initial-latest",  # the job looks for it, on Spark's own file system
        ]

    SparkSubmitOperator(
        task_id="leiden",
        conn_id=CONNECTION,
        name="commdet leiden",
        application="{{ var.value.commdet_home }}/jobs/leiden.py",
        application_args=arguments(),
    )


commdet_daily()

"""A table of results in a project's results database, where AequilibraE lists and reads it."""

import json
from collections.abc import Mapping
from datetime import datetime
from typing import Any
from uuid import uuid4

import pandas as pd

from roadwright_adapters.aequilibrae.database import require_plain_name
from roadwright_adapters.errors import Fault, InputError
from roadwright_adapters.tables.database import opened

PROCEDURE = "roadwright"


def check_result_name(project: Any, name: str) -> None:
    """Refuse a name that is unsafe, or that anything but an earlier result of ours has."""
    require_plain_name(name, "result")
    records = project.results.list()
    taken = set(records["table_name"])
    database = project.project_base_path / "results_database.sqlite"
    if database.is_file():
        with opened(database) as connection:
            taken |= {row[0] for row in connection.execute("SELECT name FROM sqlite_master")}
    taken -= {name} & set(records["table_name"][records["procedure"] == PROCEDURE])
    if name.casefold() in {other.casefold() for other in taken}:
        message = f"The project already has another result named '{name}'."
        raise InputError(Fault(message, "Choose another name.", str(database)))


def by_link(arcs: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """Lay arcs out as AequilibraE does its results: a row a link, with `_ab` and `_ba` columns."""
    table = arcs.pivot(index="link_id", columns="direction", values=columns).astype(float)
    table = table.reindex(columns=pd.MultiIndex.from_product([columns, ["ab", "ba"]]))
    return table.set_axis([f"{name}_{side}" for name, side in table.columns], axis="columns")


def store_result(
    project: Any, name: str, table: pd.DataFrame, *, report: Mapping[str, Any], description: str
) -> None:
    """Write a table and its record. An earlier result of ours stays until the new one is whole."""
    check_result_name(project, name)
    staged = f"{PROCEDURE}_{uuid4().hex}"
    with project.results_connection as connection:
        try:
            table.reset_index().to_sql(staged, connection, index=False)
            connection.execute("BEGIN")
            connection.execute(f'DROP TABLE IF EXISTS "{name}"')
            connection.execute(f'ALTER TABLE {staged} RENAME TO "{name}"')
            _record(project, name, report, description)
        except BaseException:
            connection.rollback()
            connection.execute(f"DROP TABLE IF EXISTS {staged}")
            raise
    project.results.reload()


def _record(project: Any, name: str, report: Mapping[str, Any], description: str) -> None:
    record = {
        "table_name": name,
        "scenario": project.scenario.name,
        "reference_table": "links",
        "procedure": PROCEDURE,
        "procedure_id": uuid4().hex,
        "procedure_report": json.dumps(report),
        "timestamp": str(datetime.now()),
        "description": description,
    }
    with project.db_connection as connection:
        connection.execute(
            f"REPLACE INTO results ({', '.join(record)}) VALUES ({', '.join('?' * len(record))})",
            list(record.values()),
        )

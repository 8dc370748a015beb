import subprocess
import sys

import pytest

from labelbroker.broker.core.settings import SessionSettings, Strict
from tests.support.sessions import Session, ok

CHECKS = (
    "not_a_server_error,status_code_conformance,"
    "content_type_conformance,response_schema_conformance"
)


def subclasses(parent):
    return [each for child in parent.__subclasses__() for each in (child, *subclasses(child))]


def test_every_json_body_has_examples_that_the_service_can_read(sqlite_api):
    document = ok(sqlite_api.get("/openapi.json"))
    models = {model.__name__: model for model in subclasses(Strict)}
    names = {
        operation["requestBody"]["content"]["application/json"]["schema"]["$ref"].rpartition("/")[2]
        for methods in document["paths"].values()
        for operation in methods.values()
        if "requestBody" in operation
    }
    assert {"SessionSettings", "PointsBody", "LabelsBody", "ClaimBody"} <= names
    for name in names:
        first, *others = document["components"]["schemas"][name]["examples"]
        for example in (first, *others):
            models[name].model_validate(example)


def test_a_session_shows_every_setting(sqlite_api):
    assert set(SessionSettings.model_fields) <= set(Session(sqlite_api).view())


@pytest.mark.slow
def test_schemathesis_finds_no_server_error_and_no_undocumented_answer(
    database_url, start_server, tmp_path
):
    server = start_server(database_url)
    session = Session(server.http, features=["carat", "depth"], strategy="adaptive", budget=200)
    session.label(session.open_first_stage()[1:])
    # Generated ids would only ever meet 404s, so a session in mid-run stands in for them.
    upload = ok(server.http.post("/v1/uploads", content="carat,depth\n1,60\n2,64\n4,61\n"))
    (tmp_path / "schemathesis.toml").write_text(
        f'[parameters]\n"path.session_id" = "{session.id}"\n'
        f'"path.query_id" = "{session.queries()[0]["id"]}"\n'
        f'"path.upload_id" = "{upload["id"]}"\n'
    )
    options = (
        f"--checks {CHECKS} --phases examples,fuzzing --max-examples 15 --seed 1 --no-shrink "
        "--generation-database none --suppress-health-check all --warnings off "
        "--exclude-operation-id delete_session --exclude-operation-id finish_session "
        "--exclude-operation-id delete_upload"
    )
    command = [sys.executable, "-m", "schemathesis.cli", "run", f"{server.url}/openapi.json"]
    run = subprocess.run([*command, *options.split()], cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr
    assert session.view()["name"] is not None or ok(session.get("/tokens"))["items"]

import shutil

import psutil
import pytest

from tests.operating.image import DOCKERFILE, Builder
from tests.operating.installed import TOOLS, check_service
from tests.operating.processes import ROOT, run, serving, succeeded
from tests.support.servers import free_port
from tests.support.sessions import Session, ok


@pytest.fixture
def builder(tmp_path):
    builder = Builder(tmp_path)
    try:
        builder.make_base()
        yield builder
    finally:
        shutil.rmtree(tmp_path)  # several copies of Debian


def test_the_dockerfile_passes_hadolint():
    succeeded(run([TOOLS / "hadolint", "--failure-threshold", "style", DOCKERFILE], ROOT))


@pytest.mark.image
def test_the_image_keeps_a_session_as_its_user_and_its_health_check_follows(builder, postgres):
    image, folder = builder.build(), builder.folder
    serve, (_, *health_check) = image["Entrypoint"] + image["Cmd"], image["Healthcheck"]["Test"]
    container, files = builder.new_container()
    port = free_port()

    def inside(words, **variables):
        return builder.command(container, words, LABELBROKER_PORT=port, **variables)

    def is_healthy():
        return run(inside(health_check), folder).returncode == 0

    def started(**variables):
        command = inside(serve, LABELBROKER_API_KEY="key", **variables)
        return serving(folder, command=command, LABELBROKER_API_KEY="key")

    assert "Set LABELBROKER_API_KEY" in run(inside(serve), folder).stderr
    assert not is_healthy()
    with started() as server:
        assert is_healthy()
        check_service(server.http)
        session = Session(server.http)
        session.label(session.open_first_stage()[:5])
        service = psutil.Process(server.process.pid).children(recursive=True)[-1]
        assert service.uids().effective == 10001
        service.terminate()
        assert server.process.wait(30) == 0
    assert not list(files.rglob("labelbroker.db*"))  # so it is in the volume

    with started() as server:
        session.http = server.http
        assert session.view()["labels"] == 5
        assert session.run()["labels"] == 20

    postgres.start()
    with started(LABELBROKER_DATABASE_URL=postgres.url) as server:
        assert ok(server.http.get("/v1/sessions"))["items"] == []
        assert is_healthy()
        postgres.crash()
        assert not is_healthy()

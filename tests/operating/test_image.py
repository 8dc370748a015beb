import pytest

from tests.operating.image import DOCKERFILE, Image, instructions
from tests.operating.installed import TOOLS, check_service
from tests.operating.processes import ROOT, error_line, run, serving, succeeded
from tests.support.servers import free_port
from tests.support.sessions import ok


def test_the_dockerfile_passes_hadolint():
    succeeded(run([TOOLS / "hadolint", "--failure-threshold", "style", DOCKERFILE], ROOT))


def test_the_image_runs_as_the_user_who_owns_its_volume():
    last = dict(instructions())
    assert int(last["USER"]) > 0
    assert f"--uid {last['USER']} " in last["RUN"]
    assert f"--create-home --home-dir {last['VOLUME']} " in last["RUN"]


@pytest.mark.packaging
def test_the_images_steps_give_a_service_that_its_health_check_follows(tmp_path, postgres):
    image = Image(tmp_path)
    port, key = str(free_port()), "a key for this test"
    variables = image.variables | {"LABELBROKER_PORT": port, "PYTHONDONTWRITEBYTECODE": ""}

    def is_healthy():
        return run(image.health_check, image.workdir, **variables).returncode == 0

    def container(**more):
        settings = variables | more | {"LABELBROKER_API_KEY": key}
        return serving(image.workdir, command=image.command, **settings)

    assert "Set LABELBROKER_API_KEY" in error_line(run(image.command, image.workdir, **variables))
    assert not is_healthy()
    with container() as server:
        assert is_healthy()
        check_service(server.http)
        server.process.terminate()
        assert server.process.wait(30) == 0
    assert [file.name for file in image.volume.iterdir()] == ["labelbroker.db"]

    postgres.start()
    with container(LABELBROKER_DATABASE_URL=postgres.url) as server:
        assert ok(server.http.get("/v1/sessions"))["items"] == []
        assert is_healthy()
        postgres.crash()
        assert not is_healthy()

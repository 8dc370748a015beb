import pytest
from click.testing import CliRunner

from labelbroker.cli import main
from tests.connectors.label_studio.studio import Studio, install
from tests.support.servers import Server


@pytest.fixture(scope="session")
def _running_studio(tmp_path_factory):
    studio = Studio(install(), tmp_path_factory.mktemp("label-studio"))
    try:
        studio.start()
        studio.personal_token = studio.call("POST", "token/")["token"]
        yield studio
    finally:
        studio.kill()
        studio.http.close()


@pytest.fixture
def studio(_running_studio):
    """With no projects."""
    for project in _running_studio.projects():
        _running_studio.call("DELETE", f"projects/{project}/")
    return _running_studio


@pytest.fixture(scope="session")
def broker(tmp_path_factory):
    folder = tmp_path_factory.mktemp("broker")
    with Server(f"sqlite:///{folder / 'labelbroker.db'}", folder) as server:
        yield server


@pytest.fixture
def connect(studio, broker):
    """Runs the command for one pass. Each run starts with no memory, as on another machine."""

    def run(session, *options, token=studio.legacy_token, exit_code=0):
        command = ["connect", "label-studio", "--session", session.id, "--once"]
        command += ["--server", broker.url, "--url", studio.url, *map(str, options)]
        result = CliRunner().invoke(main, command, env={"LABEL_STUDIO_API_KEY": token})
        assert result.exit_code == exit_code, result.output
        return result

    return run

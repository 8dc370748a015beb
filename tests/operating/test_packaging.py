"""The package works when installed far from the checkout."""

import sys

import pytest

from tests.operating.installed import TOOLS, check_service
from tests.operating.processes import ROOT, run, serving, succeeded

pytestmark = [pytest.mark.packaging, pytest.mark.xdist_group("packaging")]

UV = TOOLS / "uv"
# Bytecode spares each later start from compiling the libraries again.
APART = {"PYTHONPATH": "", "PYTHONDONTWRITEBYTECODE": ""}


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """A new repository of what git would commit from the checkout as it stands."""
    folder = tmp_path_factory.mktemp("repository")
    git = ["git", f"--git-dir={folder}/.git", "-c", "user.name=test", "-c", "user.email=test@test"]
    succeeded(run(["git", "init"], folder))
    succeeded(run([*git, f"--work-tree={ROOT}", "add", "--all"], ROOT))
    succeeded(run([*git, "commit", "--no-verify", "--no-gpg-sign", "-m", "Snapshot"], folder))
    succeeded(run([*git, "restore", "."], folder))
    return folder


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    """Shared for its dependencies' sake: labelbroker itself is replaced by each test."""
    folder = tmp_path_factory.mktemp("environment")
    succeeded(run([UV, "venv", "--python", sys.executable, folder], folder))
    return folder


@pytest.fixture(params=["wheel", "git URL"])
def requirement(request, repository, tmp_path_factory):
    if request.param == "git URL":
        return f"git+{repository.as_uri()}"
    dist = tmp_path_factory.mktemp("dist")
    # uv builds the wheel from the source archive, so that is checked too.
    succeeded(run([UV, "build", "--python", sys.executable, "--out-dir", dist], repository))
    return next(dist.glob("*.whl"))


def test_an_installed_copy_serves_and_runs_the_demo(requirement, environment, tmp_path):
    install = [UV, "pip", "install", "--python", environment, "--reinstall-package", "labelbroker"]
    succeeded(run([*install, "--constraint", ROOT / "constraints.txt", requirement], tmp_path))
    check_command(environment / "bin/labelbroker", tmp_path)


def test_so_does_one_on_the_lowest_versions_allowed(repository, tmp_path, postgres_url):
    environment = tmp_path / "environment"
    succeeded(run([UV, "venv", "--python", sys.executable, environment], tmp_path))
    install = [UV, "pip", "install", "--python", environment, "--resolution", "lowest-direct"]
    # Wheels only: a newer Python has none of some old versions, and takes the first that has one.
    wanted = ["--only-binary", ":all:", "--requirements", "pyproject.toml"]
    succeeded(
        run(
            [
                *install,
                *wanted,
                *(f"--extra={each}" for each in ("postgres", "parquet", "statistical")),
            ],
            repository,
        )
    )
    succeeded(run([*install, "--no-deps", repository], tmp_path))
    labelbroker = environment / "bin/labelbroker"
    check_command(labelbroker, tmp_path)
    command = [labelbroker, "serve", "--database-url", postgres_url]
    with serving(tmp_path, command=command, **APART) as server:
        check_service(server.http)


def check_command(labelbroker, tmp_path):
    with serving(tmp_path, command=[labelbroker, "serve"], **APART) as server:
        check_service(server.http)
    assert (tmp_path / "labelbroker.db").exists()

    shown = succeeded(run([labelbroker, "demo", "--budget", "100"], tmp_path, **APART))
    assert "carat" in shown
    assert "random labeling" in shown

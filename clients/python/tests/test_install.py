"""The package as pip installs it. `scripts/test-packages python` does so in a new environment."""

import shutil
import subprocess
import sys

import pytest
from support import PACKAGE, PI, ROOT, python

USE = "import ludolph; print(ludolph.__file__, ludolph.Client({!r}).compute(50))"


def run(*words, **options):
    subprocess.run([sys.executable, "-m", *words], check=True, **options)


def output(script, path):
    program = python(script, env={"PYTHONPATH": path}, stdout=subprocess.PIPE, text=True)
    return program.communicate()[0].split()


def wheel_of_sdist(folder):
    # Away from the checkout, so with no proto/ beside it.
    run("build", "--no-isolation", "--outdir", folder, shutil.copytree(PACKAGE, folder / "source"))
    return next(folder.glob("ludolph_client-*-py3-none-any.whl"))


def git_url(_):
    return f"git+{ROOT.as_uri()}#subdirectory=clients/python"


@pytest.mark.parametrize("source", [wheel_of_sdist, git_url])
def test_it_installs_with_no_compiler_and_no_protoc(million, tmp_path, source):
    site, programs = tmp_path / "site", tmp_path / "bin"
    programs.mkdir()
    (programs / "git").symlink_to(shutil.which("git"))
    offline = "--no-index", "--no-deps", "--no-build-isolation", "--no-cache-dir"
    run("pip", "install", *offline, "--target", site, source(tmp_path), env={"PATH": programs})
    assert (site / "ludolph/py.typed").exists()
    assert output(USE.format(million.address), site) == [str(site / "ludolph/__init__.py"), PI]


def test_stubs_that_a_program_generated_still_work_beside_it(million, tmp_path):
    outputs = f"--python_out={tmp_path}", f"--grpc_python_out={tmp_path}"
    run("grpc_tools.protoc", f"-I{ROOT}/proto", *outputs, *ROOT.glob("proto/ludolph/v1/*.proto"))
    script = f"""
import grpc, ludolph
from ludolph.v1 import digits_pb2, digits_pb2_grpc, jobs_pb2_grpc
stub = digits_pb2_grpc.DigitServiceStub(grpc.insecure_channel({million.address!r}))
print(stub.GetDigits(digits_pb2.GetDigitsRequest(start=0, count=5)).digits)
print(ludolph.Client({million.address!r}).digits(762, 6))
"""
    assert output(script, f"{tmp_path}:{PACKAGE / 'src'}") == ["31415", "999999"]


def test_its_version_is_the_services():
    def version(path):
        return next(line for line in path.read_text().splitlines() if line.startswith("version ="))

    assert version(PACKAGE / "pyproject.toml") == version(ROOT / "Cargo.toml")

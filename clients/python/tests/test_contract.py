"""The package against proto/."""

import dataclasses
import subprocess

from google.protobuf import descriptor_pb2
from support import PACKAGE, ROOT, STALLED, sha256

import ludolph
from ludolph._contract import RECORDS, RPCS
from ludolph.types import JobFilter, JobOptions

COMPILED = descriptor_pb2.FileDescriptorSet.FromString(
    (PACKAGE / "src/ludolph/contract.binpb").read_bytes()
)
FIELDS = {
    message.name: {field.name for field in message.field}
    for file in COMPILED.file
    for message in file.message_type
}


def test_the_compiled_contract_is_that_of_proto():
    flags = ["--exclude-imports", "--exclude-source-info", "--as-file-descriptor-set"]
    built = subprocess.check_output(["buf", "build", *flags, "-o", "-"], cwd=ROOT)
    is_current = descriptor_pb2.FileDescriptorSet.FromString(built) == COMPILED
    assert is_current, "proto/ has changed: run `make python-contract`"


def test_records_and_options_have_the_fields_of_their_messages():
    for name in FIELDS.keys() & RECORDS.keys() - {"Estimate"}:
        assert {field.name for field in dataclasses.fields(RECORDS[name])} == FIELDS[name]
    assert {*JobOptions.__annotations__, "digits"} == FIELDS["JobSpec"] | {"labels", "request_id"}
    assert set(JobFilter.__annotations__) == FIELDS["WatchJobsRequest"]
    assert FIELDS["ListJobsRequest"] == FIELDS["WatchJobsRequest"] | {
        "page_size",
        "page_token",
        "by_end",
    }


def test_the_twins_have_the_same_methods():
    def public(kind):
        return {name: getattr(kind, name).__doc__ for name in dir(kind) if name[0] != "_"}

    assert public(ludolph.Client) == public(ludolph.AsyncClient)
    assert public(ludolph.Job) == public(ludolph.AsyncJob)


def test_the_manual_names_every_method():
    page = (ROOT / "docs/python.md").read_text()
    for name in {*dir(ludolph.Client), *dir(ludolph.Job)} - {"done"}:
        assert name.startswith("_") or f"`{name}(" in page


def test_every_rpc_has_a_method_that_works(connect, server, proxy_to):
    proxy = proxy_to(server)
    client = connect(proxy)
    assert client.access().administers
    assert "chudnovsky" in [algorithm.name for algorithm in client.algorithms()]

    stalled = client.submit(STALLED, value="e")
    assert any(event.job and event.job.state == "running" for event in stalled.events())
    assert next(client.watch_jobs()).job.id == stalled.id
    assert [worker.job_ids for worker in client.workers()] == [[stalled.id]]
    assert client.queue().running == 1
    stalled.cancel()
    assert list(stalled.events(follow=False))[-1].job.state == "cancelled"
    stalled.delete()

    job = client.submit(1000, algorithm="gauss-legendre")
    assert job.wait() == client.job(job.id).result
    assert job.iterations()[-1].correct_digits == 1000
    assert [found.id for found in client.jobs()] == [job.id]

    assert client.digits(762, 6) == "999999"
    assert list(client.stream(0, 5)) == ["31415"]
    assert client.ranges([(762, 6), (0, 3)]) == ["999999", "314"]
    assert client.search("999999") == [762]
    assert client.counts(762, 6) == [0] * 9 + [6]
    assert client.sha256(762, 6) == sha256("999999")
    assert [(value.value, value.digits) for value in client.values()] == [("pi", 1000)]
    client.delete_value("pi")
    assert client.values() == []

    assert client.evaluate(["1/8"], 3) == ["0.125"]

    declared = {rpc.name for file in COMPILED.file for it in file.service for rpc in it.method}
    assert {name for name, _ in proxy.requests} == declared == set(RPCS)

"""Submits a job, follows it across broken connections, and saves its digits.

From the repository's root:

    pip install grpcio-tools
    python -m grpc_tools.protoc -I proto --python_out=examples/python \
        --grpc_python_out=examples/python proto/ludolph/v1/*.proto
    python examples/python/client.py localhost:50051 10000000 pi.txt
"""

import sys
import time
from collections.abc import Iterator
from pathlib import Path

import grpc
from ludolph.v1 import digits_pb2, digits_pb2_grpc, jobs_pb2, jobs_pb2_grpc


def events(channel: grpc.Channel, job_id: str) -> Iterator[jobs_pb2.Event]:
    """Yields each event of a job once, resuming after the last one seen."""
    jobs = jobs_pb2_grpc.JobServiceStub(channel)
    request = jobs_pb2.WatchJobRequest(id=job_id)
    while True:
        try:
            for reply in jobs.WatchJob(request):
                request.after_sequence = reply.event.sequence
                yield reply.event
            return
        except grpc.RpcError as error:
            if error.code() != grpc.StatusCode.UNAVAILABLE:
                raise
            print("resuming after event", request.after_sequence, file=sys.stderr)
            time.sleep(1)


def main(address: str, count: int, path: Path) -> None:
    with grpc.insecure_channel(address) as channel:
        request = jobs_pb2.SubmitJobRequest(spec=jobs_pb2.JobSpec(digits=count))
        job = jobs_pb2_grpc.JobServiceStub(channel).SubmitJob(request).job

        for event in events(channel, job.id):
            if event.HasField("job"):
                job = event.job
                news = jobs_pb2.JobState.Name(job.state)
            elif event.HasField("iteration"):
                news = f"{event.iteration.correct_digits} digits proven"
            else:
                news = f"{event.progress.phase} {event.progress.fraction:.0%}"
            print(event.sequence, news, flush=True)
        if job.state != jobs_pb2.JOB_STATE_SUCCEEDED:
            sys.exit(job.error.message or "the job was cancelled")

        digits = digits_pb2_grpc.DigitServiceStub(channel)
        decimals = digits_pb2.StreamDigitsRequest(start=1, count=count)
        with path.open("w") as file:
            for piece in digits.StreamDigits(decimals):
                if piece.start == 1:
                    file.write(piece.integer_part + ".")
                file.write(piece.digits)


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), Path(sys.argv[3]))

//! Prints a million decimals of pi from the server whose URL it is given.

use ludolph_proto::v1::digit_service_client::DigitServiceClient;
use ludolph_proto::v1::job_service_client::JobServiceClient;
use ludolph_proto::v1::{GetDigitsRequest, JobSpec, SubmitJobRequest, WatchJobRequest};

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (url, digits) = (std::env::args().nth(1).ok_or("no URL")?, 1_000_000);
    let mut jobs = JobServiceClient::connect(url.clone()).await?;
    let spec = Some(JobSpec {
        digits,
        ..Default::default()
    });
    let reply = jobs
        .submit_job(SubmitJobRequest {
            spec,
            ..Default::default()
        })
        .await?;
    let id = reply.into_inner().job.ok_or("no job")?.id;
    let mut events = jobs
        .watch_job(WatchJobRequest {
            id,
            after_sequence: 0,
        })
        .await?
        .into_inner();
    while events.message().await?.is_some() {}

    let request = GetDigitsRequest {
        start: 1,
        count: digits,
        ..Default::default()
    };
    let reply = DigitServiceClient::connect(url)
        .await?
        .get_digits(request)
        .await?
        .into_inner();
    print!("{}.{}", reply.integer_part, reply.digits);
    Ok(())
}

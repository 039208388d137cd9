//! `--dry-run`, of `compute` and `submit`.

use bytesize::ByteSize;
use ludolph_proto::v1::SubmitJobRequest;

use crate::cli::client::Client;
use crate::cli::terminal::{duration, job_text, say_json, say_wrapped, time};

pub async fn dry_run(
    client: &Client,
    mut request: SubmitJobRequest,
    as_json: bool,
) -> anyhow::Result<()> {
    request.validate_only = true;
    let reply = client.submit(request).await?;
    let job = reply.job.clone().unwrap_or_default();
    job_text::note_caveat(&job);
    if as_json {
        return say_json(&reply);
    }
    let estimate = reply.estimate.unwrap_or_default();
    let time = time(duration(estimate.time));
    let mut memory = ByteSize(estimate.memory_bytes).to_string();
    if estimate.swap_bytes > 0 {
        memory += &format!(" with {} of swap", ByteSize(estimate.swap_bytes));
    }
    let cache = match reply.cached {
        true => " to compute, but the cache would answer it",
        false => "",
    };
    let request = job_text::request(&job);
    Ok(say_wrapped(&format!(
        "{request} would take about {time} and {memory}{cache}"
    ))?)
}

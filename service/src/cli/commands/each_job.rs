//! Does one thing to several jobs.

use anyhow::ensure;
use tonic::{Code, Status};

use crate::cli::client::Client;
use crate::cli::failure::report;
use crate::cli::terminal::{printable, say};

/// Goes on after a job that is refused, as `rm` does, and then fails. `done` is a word such as "cancelled".
pub async fn each_job<T>(
    client: &Client,
    ids: &[String],
    done: &str,
    call: impl AsyncFn(String) -> Result<T, Status>,
) -> anyhow::Result<()> {
    let (mut failed, mut said) = (0, Ok(()));
    for typed in ids {
        let one = async {
            let id = client.resolve_id(typed).await?;
            call(id.clone()).await?;
            anyhow::Ok(id)
        };
        match one.await {
            // A closed pipe must neither end the work nor hide a failure.
            Ok(id) => said = said.and(say!("{done} job {}", printable(&id))),
            Err(error) if ids.len() == 1 || affects_all(&error) => return Err(error),
            Err(error) => {
                report(&error);
                failed += 1;
            }
        }
    }
    ensure!(failed == 0, "{failed} of {} not {done}", ids.len());
    Ok(said?)
}

fn affects_all(error: &anyhow::Error) -> bool {
    let code = error.downcast_ref().map(Status::code);
    matches!(code, Some(Code::Unavailable | Code::Unauthenticated))
}

//! Lists jobs, and finds a job by the end of its id.

use anyhow::{bail, ensure};
use ludolph_engine::quote;
use ludolph_proto::v1::{Job, ListJobsRequest, ListJobsResponse};

use super::Client;
use crate::calls::page;
use crate::cli::UsageError;

/// The service refuses a shorter suffix of an id.
const MIN_SHORT_ID: usize = 4;
/// A short id is the id's end, because ids start with their time and only their ends are random.
const USUAL_SHORT_ID: usize = 8;
const FULL_ID: usize = uuid::fmt::Hyphenated::LENGTH;

pub fn short_id(id: &str) -> &str {
    id_end(id, USUAL_SHORT_ID)
}

/// Short ids, long enough to tell these jobs apart.
pub fn short_ids(jobs: &[Job]) -> Vec<&str> {
    let ends = |length| jobs.iter().map(move |job| id_end(&job.id, length));
    let differ = |&length: &usize| {
        let distinct: std::collections::HashSet<_> = ends(length).collect();
        distinct.len() == jobs.len()
    };
    ends((USUAL_SHORT_ID..FULL_ID).find(differ).unwrap_or(usize::MAX)).collect()
}

fn id_end(id: &str, length: usize) -> &str {
    &id[id.floor_char_boundary(id.len().saturating_sub(length))..]
}

/// Collects a whole listing. `fetch` takes a page's token, and returns its items and the next token.
pub async fn all_pages<T>(
    fetch: impl AsyncFn(String) -> anyhow::Result<(Vec<T>, String)>,
) -> anyhow::Result<Vec<T>> {
    let (mut all, mut token) = fetch(String::new()).await?;
    while !token.is_empty() {
        let items;
        (items, token) = fetch(token).await?;
        all.extend(items);
    }
    Ok(all)
}

impl Client {
    /// Up to `limit` jobs, from as many pages as that takes.
    pub async fn list_jobs(
        &self,
        mut request: ListJobsRequest,
        limit: u64,
    ) -> anyhow::Result<ListJobsResponse> {
        let mut jobs = Vec::new();
        loop {
            request.page_size = (limit - jobs.len() as u64).min(page::MAX_SIZE as u64) as i32;
            let page = self.jobs().list_jobs(request.clone()).await?.into_inner();
            jobs.extend(page.jobs);
            if page.next_page_token.is_empty() || jobs.len() as u64 >= limit {
                return Ok(ListJobsResponse { jobs, ..page });
            }
            request.page_token = page.next_page_token;
        }
    }

    /// Returns the id of the one job whose id ends in `typed`. Text that is no short id is returned as it is.
    pub async fn resolve_id(&self, typed: &str) -> anyhow::Result<String> {
        let end = typed.trim().to_ascii_lowercase();
        if end.len() >= FULL_ID || !end.chars().all(|it| it.is_ascii_hexdigit() || it == '-') {
            return Ok(typed.into());
        }
        let none = format!("there is no job {}", quote(typed));
        ensure!(
            end.len() >= MIN_SHORT_ID,
            "{none}: a short id is at least {MIN_SHORT_ID} characters from the end of an id"
        );
        let request = ListJobsRequest {
            id: end,
            ..Default::default()
        };
        let found = self.list_jobs(request, page::MAX_SIZE as u64).await?.jobs;
        match &found[..] {
            [] => bail!("{none}: a short id is taken from the end of an id"),
            [job] => Ok(job.id.clone()),
            _ => bail!(UsageError(format!(
                "{} is the end of several ids: {}",
                quote(typed),
                short_ids(&found).join(", ")
            ))),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn short_ids_grow_until_they_differ() {
        let jobs = ["00-aa12345678", "00-ba12345678", "00-cc87654321"].map(|id| Job {
            id: id.into(),
            ..Default::default()
        });
        assert_eq!(short_ids(&jobs[1..]), ["12345678", "87654321"]);
        assert_eq!(short_ids(&jobs[..2]), ["aa12345678", "ba12345678"]);
    }
}

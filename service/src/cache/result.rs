//! A job's result as the text that its SHA-256 covers.
//!
//! The cache may have been deleted and filled again since the job ended. So digits are given out as a
//! job's only from a prefix that is known to hash to its digest.

use std::ops::Range;
use std::sync::Arc;

use futures::{StreamExt, stream};
use ludolph_proto::v1::{Job, JobState};

use super::Cache;
use super::span::DigitSpan;
use crate::calls::Stream;
use crate::error::{Error, Reason, Result};
use crate::store::{CacheKey, Prefix};

pub struct ResultText {
    pub sha256: String,
    job_id: String,
    /// What the job itself holds: the integer part and the point, or else far digits.
    lead: String,
    key: Arc<CacheKey>,
    /// How many cached digits follow that.
    digits: u64,
}

impl ResultText {
    pub fn length(&self) -> u64 {
        self.lead.len() as u64 + self.digits
    }
}

impl Cache {
    /// Refuses a job whose digits are not there to be read.
    pub async fn result_text(&self, job: Job) -> Result<Arc<ResultText>> {
        let state = job.state();
        let (Some(spec), Some(result)) = (job.spec, job.result) else {
            let (reason, cause) = match state {
                JobState::Failed => (Reason::NoResult, "has failed"),
                JobState::Cancelled => (Reason::NoResult, "was cancelled"),
                _ => (Reason::JobNotFinished, "has not finished"),
            };
            let message = format!("job {} {cause}, and so has no result", job.id);
            return Err(Error::new(reason, message));
        };
        let key = Arc::new(CacheKey {
            value: spec.value,
            radix: spec.radix,
        });
        let (lead, digits) = if spec.start > 0 {
            (result.digits, 0)
        } else {
            self.covering(&key, spec.digits).await?;
            let lead = result.head.split_inclusive('.').next().unwrap_or_default();
            (lead.to_owned(), spec.digits)
        };
        Ok(Arc::new(ResultText {
            sha256: result.sha256,
            job_id: job.id,
            lead,
            key,
            digits,
        }))
    }

    /// These bytes of the text, which must have them.
    pub async fn stream_result(
        self: Arc<Self>,
        text: Arc<ResultText>,
        bytes: Range<u64>,
    ) -> Result<Stream<String>> {
        let split = text.lead.len() as u64;
        let lead = &text.lead[bytes.start.min(split) as usize..bytes.end.min(split) as usize];
        let lead = (!lead.is_empty()).then(|| Ok(lead.to_owned()));
        let positions = bytes.start.saturating_sub(split) + 1..=bytes.end.saturating_sub(split);
        if positions.is_empty() {
            return Ok(stream::iter(lead).boxed());
        }
        let shutdown = self.shutdown.clone();
        let mut spans = self.spans(text.key.clone(), positions).boxed();
        let mut pieces = shutdown.guard_stream(async_stream::try_stream! {
            while let Some(span) = spans.next().await {
                let mut span = span?;
                while !self.has_digits_of(&span.prefix, &text).await? {
                    span = DigitSpan::load(&self.store, &text.key, span.positions).await?;
                }
                yield span.string();
            }
        });
        // The first piece is read before the lead is sent, so that a refusal comes in place of the reply, and does not cut it short.
        let first = pieces.next().await.transpose()?;
        let opening = lead.into_iter().chain(first.map(Ok));
        Ok(stream::iter(opening).chain(pieces).boxed())
    }

    /// Fails if the prefix has other digits than the job. Returns false if it was replaced before that was known.
    async fn has_digits_of(&self, prefix: &Prefix, text: &ResultText) -> Result<bool> {
        if prefix.sha256 == text.sha256 {
            return Ok(true);
        }
        let part = (prefix.sha256.clone(), text.digits);
        let sha256 = match self.digests.get_value_or_guard_async(&part).await {
            Ok(known) => known,
            Err(slot) => {
                let lead = format!("{}.", prefix.integer_part);
                let hash = self.hash(prefix, &lead, 1..=text.digits);
                let Some(sha256) = hash.await? else {
                    return Ok(false);
                };
                let _ = slot.insert(sha256.clone());
                sha256
            }
        };
        if sha256 != text.sha256 {
            let message = format!(
                "the cached digits are not the ones that job {} computed",
                text.job_id
            );
            return Err(Error::new(Reason::CacheMismatch, message));
        }
        Ok(true)
    }
}

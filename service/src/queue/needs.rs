//! Tells a dry run that is refused for its size what the job would need.

use bytesize::ByteSize;
use ludolph_proto::v1::JobSpec;

use super::Queue;
use crate::error::{Error, Reason, Result};

/// The most disk that a digit takes while its job runs, with two checkpoints. See docs/performance.md.
const PEAK_DISK_BYTES: f64 = 2.4;
/// What it takes afterwards: half a byte, and its share of the database's pages.
const STORED_BYTES: f64 = 0.54;

impl Queue {
    /// Adds the memory and the disk to a refusal for too many digits. Any other is returned as it is.
    pub(super) async fn add_needs(
        &self,
        mut refusal: Error,
        account: &str,
        spec: JobSpec,
    ) -> Error {
        let digits = spec.digits as f64;
        if !matches!(refusal.reason, Reason::TooManyDigits | Reason::DigitsQuota) || spec.start > 0
        {
            return refusal;
        }
        let [disk, stored] = [PEAK_DISK_BYTES, STORED_BYTES].map(|each| (each * digits) as u64);
        let mut lead = "its database would need about ".to_owned();
        if refusal
            .numbers
            .iter()
            .all(|(name, _)| *name != "memory_bytes")
        {
            let Ok(memory) = self.memory_for(account, spec).await else {
                return refusal;
            };
            lead = format!(
                "the job would need about {} of memory and ",
                ByteSize(memory)
            );
            refusal = refusal.with("memory_bytes", memory);
        }
        refusal.message += &format!(
            "; {lead}{} of disk, and its digits would keep {}",
            ByteSize(disk),
            ByteSize(stored)
        );
        refusal.with("disk_bytes", disk)
    }

    /// No job past the arithmetic's limit can be planned, so its memory is scaled from that of the largest.
    async fn memory_for(&self, account: &str, asked: JobSpec) -> Result<u64> {
        let spec = match self.planner.parse(account, asked.clone()).await? {
            Ok(spec) => spec,
            Err(refusal) => {
                let limit = refusal.numbers.iter().find(|(name, _)| *name == "limit");
                let digits = limit.map(|limit| limit.1).ok_or(refusal)?;
                let largest = JobSpec {
                    digits,
                    ..asked.clone()
                };
                self.planner.parse(account, largest).await??
            }
        };
        let threads = self.planner.budgets().await?[0].threads;
        let scale = asked.digits as f64 / spec.message.digits as f64;
        Ok((spec.work.estimate(threads).memory_bytes as f64 * scale) as u64)
    }
}

//! The flags that say what to compute.

use std::collections::BTreeMap;
use std::time::Duration;

use anyhow::bail;
use ludolph_engine::quote;
use ludolph_proto::v1::{JobSpec, SubmitJobRequest};

use super::{UsageError, count};

#[derive(clap::Args)]
pub struct ValueFlags {
    /// A constant or an expression, such as e or 'exp(pi*sqrt(163))'; `ludolph algorithms` lists the names
    #[arg(long, default_value = "pi", allow_hyphen_values = true)]
    pub value: String,
    /// The base of the digits, from 2 to 16
    #[arg(long, default_value_t = 10)]
    pub radix: u32,
}

#[derive(clap::Args)]
pub struct JobFlags {
    /// Digits after the point: 1000000, 1,000,000, 1e6 or 1M
    #[arg(value_parser = count::parse, allow_negative_numbers = true)]
    digits: u64,
    /// A name from `ludolph algorithms` [default: the fastest]
    #[arg(short, long)]
    algorithm: Option<String>,
    #[command(flatten)]
    pub value: ValueFlags,
    /// Only the digits from here on, without the earlier ones: up to 32 of pi, with --radix 16
    #[arg(long, value_name = "POSITION", value_parser = parse_start, allow_negative_numbers = true)]
    pub start: Option<u64>,
    /// A second algorithm that must agree; for pi, bbp checks the last bits cheaply [default: none, but bbp with --start]
    #[arg(long, value_name = "ALGORITHM")]
    verify_with: Option<String>,
    /// Run even if the cache could answer
    #[arg(long)]
    recompute: bool,
    /// Fail the job if an attempt runs longer, such as 90s or 2h
    #[arg(long, value_name = "TIME", value_parser = humantime::parse_duration)]
    timeout: Option<Duration>,
    /// A tag to find the job by; repeat it for more
    #[arg(long, value_name = "KEY=VALUE")]
    label: Vec<String>,
}

impl JobFlags {
    pub fn request(&self, priority: i32) -> anyhow::Result<SubmitJobRequest> {
        let spec = JobSpec {
            digits: self.digits,
            algorithm: self.algorithm.clone().unwrap_or_default(),
            value: self.value.value.clone(),
            radix: self.value.radix,
            start: self.start.unwrap_or_default(),
            verify_with: self.verify_with.clone().unwrap_or_default(),
            recompute: self.recompute,
            timeout: self.timeout.map(Into::into),
            priority,
        };
        Ok(SubmitJobRequest {
            spec: Some(spec),
            labels: labels(&self.label)?,
            ..Default::default()
        })
    }
}

/// Refuses zero, which the service would take for a job without a start.
fn parse_start(text: &str) -> Result<u64, String> {
    match count::parse(text)? {
        0 => Err("the first position is 1, just after the point".into()),
        start => Ok(start),
    }
}

fn labels(flags: &[String]) -> anyhow::Result<BTreeMap<String, String>> {
    let mut labels = BTreeMap::new();
    for flag in flags {
        let Some((key, value)) = flag.split_once('=') else {
            bail!(UsageError(format!(
                "--label takes KEY=VALUE, not {}",
                quote(flag)
            )));
        };
        if labels.insert(key.into(), value.into()).is_some() {
            bail!(UsageError(format!(
                "the label {} is given twice",
                quote(key)
            )));
        }
    }
    Ok(labels)
}

//! The flags that say what to compute.

use ludolph_proto::v1::JobSpec;

use super::count;

#[derive(clap::Args)]
pub struct ValueFlags {
    /// The number, such as 'sqrt(2)'; `ludolph algorithms` lists them
    #[arg(long, default_value = "pi")]
    pub value: String,
    /// 10 or 16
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
    value: ValueFlags,
    /// A second algorithm that must agree; for pi, bbp checks the last bits cheaply
    #[arg(long, value_name = "ALGORITHM")]
    verify_with: Option<String>,
    /// Run even if the cache could answer
    #[arg(long)]
    recompute: bool,
}

impl JobFlags {
    pub fn spec(self) -> JobSpec {
        JobSpec {
            digits: self.digits,
            algorithm: self.algorithm.unwrap_or_default(),
            value: self.value.value,
            radix: self.value.radix,
            verify_with: self.verify_with.unwrap_or_default(),
            recompute: self.recompute,
            ..Default::default()
        }
    }
}

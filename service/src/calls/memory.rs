//! How a process divides the memory that it may use.

const MIB: u64 = 1 << 20;
/// What a stream of digits pins when its reader stalls.
const DIGIT_STREAM_BYTES: u64 = 3 * MIB;

/// Whatever holds memory beside the running jobs has a fixed size, which shrinks where little is spare.
/// Together they take three quarters of that at most. The rest is for the program itself.
#[derive(Clone, Copy, Debug)]
pub struct MemoryPlan {
    /// For running jobs, from their claim until their digits are stored.
    pub jobs: u64,
    /// What the process may use beyond that.
    pub spare: u64,
}

impl MemoryPlan {
    pub fn quick_lane(self) -> u64 {
        let wanted = (self.jobs / 8).clamp(8 * MIB, 128 * MIB);
        wanted.min(self.jobs).min(self.spare / 8)
    }

    /// The most holds 10^8 digits, with room for their uneven spread over the cache's shards.
    pub fn chunk_cache(self) -> u64 {
        (self.spare / 8).min(64 * MIB)
    }

    /// How many digits one client's long replies may hold. A reply is in memory twice while it is
    /// encoded. The least is the largest batch.
    pub fn reply_digits(self) -> usize {
        (self.spare / 20).clamp(5_000_000, 32_000_000) as usize
    }

    /// The longest reply of `Evaluate`. The least holds 10,000 values of 1,000 digits.
    pub fn evaluation_reply(self) -> u64 {
        (self.spare / 40).clamp(12_000_000, 32_000_000)
    }

    /// How many streams of digits one client may have open.
    pub fn digit_streams(self) -> usize {
        (self.spare / 4 / DIGIT_STREAM_BYTES).clamp(8, 256) as usize
    }

    /// How many values may be planned at once.
    pub fn planners(self, threads: usize) -> usize {
        ((self.spare / 8 / (100 * MIB)) as usize).clamp(1, threads)
    }
}

//! The one setting that the engine takes from the environment: `LUDOLPH_SIMD`.

use ludolph_arith::{Cores, Kernel, Settings};

use super::refusal::{Refusal, quote};

/// Refuses a `LUDOLPH_SIMD` that names no kernel that this processor can run.
pub fn validate_environment() -> Result<(), Refusal> {
    Kernel::chosen().map(drop).map_err(|name| {
        let supported: Vec<&str> = Kernel::supported().into_iter().map(Kernel::name).collect();
        let message = format!(
            "LUDOLPH_SIMD is {}, but this processor runs: {}",
            quote(name),
            supported.join(", ")
        );
        Refusal::new("UNSUPPORTED_SIMD", message)
    })
}

/// "avx512", "avx2" or "portable".
pub fn kernel_name() -> &'static str {
    kernel().name()
}

pub(crate) fn kernel() -> Kernel {
    static KERNEL: std::sync::LazyLock<Kernel> =
        std::sync::LazyLock::new(|| Settings::new(Cores::new(1)).kernel);
    *KERNEL
}

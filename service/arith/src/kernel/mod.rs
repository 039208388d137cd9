//! The single-threaded inner loops: one generic source, compiled once for each instruction set.

// Loops over a constant range unroll and keep their arrays in registers; chains of adaptors may not.
#![allow(clippy::needless_range_loop)]

pub mod bits;
mod compile;
pub mod complex;
pub mod decimal;
pub mod fractions;
pub mod modular;
mod rows;
pub mod terms;

use std::sync::{LazyLock, OnceLock};

use rug::Integer;

use self::compile::compile;
use self::complex::Cell;
use self::modular::field::{Field, Tables};
use self::modular::{butterflies, join, pointwise, split};
pub use self::rows::{rows, strips};
use crate::{limbs, simd};

/// The inner loops for one instruction set.
#[derive(Clone, Copy)]
pub struct Kernel(pub(crate) &'static Profile);

impl Kernel {
    /// The kernels that this processor can run, fastest first.
    pub fn supported() -> Vec<Kernel> {
        let runs = |p: &&Profile| p.loops.runs_here() && p.doubles.is_none_or(|d| d.runs_here());
        PROFILES.iter().filter(runs).map(Kernel).collect()
    }

    /// The kernel that `LUDOLPH_SIMD` names, or else the fastest. The error is the unusable name.
    pub fn chosen() -> Result<Kernel, &'static str> {
        static NAME: LazyLock<String> = LazyLock::new(|| {
            let name = std::env::var_os("LUDOLPH_SIMD").unwrap_or_default();
            name.to_string_lossy().trim().to_lowercase()
        });
        let mut kernels = Self::supported().into_iter();
        let chosen = kernels.find(|kernel| NAME.is_empty() || kernel.name() == *NAME);
        chosen.ok_or(NAME.as_str())
    }

    /// "avx512", "avx2", "neon" or "portable".
    pub fn name(self) -> &'static str {
        self.0.name
    }
}

impl std::fmt::Debug for Kernel {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(self.name())
    }
}

/// A kernel's name, its loops and its measured traits.
pub(crate) struct Profile {
    name: &'static str,
    pub loops: &'static dyn Loops,
    pub doubles: Option<&'static dyn DoubleLoops>,
    /// The limbs of two equal factors from which the modular transform beats GMP: where the times
    /// of `ludolph-bench products` cross, on Zen 5.
    pub threshold: usize,
    /// The most limbs of a product for the floating-point transform. On Zen 3 it stays faster up to
    /// twice this size, but takes three times the memory. On Zen 4 the IFMA kernel's two
    /// transforms take the same time at this size.
    pub most_in_doubles: usize,
    /// The most groups of decimals in a leaf of the conversion. A leaf's time grows as the square
    /// of its size, and at this size equals that of one more level of products. Measured on Zen 5
    /// for AVX-512, and on Zen 3 for AVX2.
    pub leaf_groups: u64,
}

/// A new kind of processor is a file in [`simd`], and a row here and in the lists below.
static PROFILES: &[Profile] = &[
    #[cfg(target_arch = "x86_64")]
    Profile {
        name: "avx512",
        loops: &Avx512,
        doubles: Some(&Avx512Doubles),
        threshold: 150,
        most_in_doubles: 1 << 17,
        leaf_groups: 400,
    },
    #[cfg(target_arch = "x86_64")]
    Profile {
        name: "avx2",
        loops: &Avx2,
        doubles: Some(&Avx2Doubles),
        threshold: 320,
        most_in_doubles: 1 << 17,
        leaf_groups: 200,
    },
    // Not measured: these are the figures of AVX2, whose source it shares.
    #[cfg(all(target_arch = "aarch64", target_endian = "little"))]
    Profile {
        name: "neon",
        loops: &Neon,
        doubles: Some(&NeonDoubles),
        threshold: 320,
        most_in_doubles: 1 << 17,
        leaf_groups: 200,
    },
    Profile {
        name: "portable",
        loops: &Portable,
        doubles: None,
        threshold: 5000,
        most_in_doubles: 0,
        leaf_groups: 400,
    },
];

compile! {
    /// The loops that every kernel has.
    trait Loops {
        fn tables() -> &'static Tables = || {
            static TABLES: OnceLock<Tables> = OnceLock::new();
            TABLES.get_or_init(Tables::new::<V>)
        };
        fn split(fields: &[Field], bits: usize, limbs: &[u64], rows: &mut [&mut [u64]]) -> () = split::split::<V>;
        fn forward_columns(field: &Field, rows: [&mut [u64]; 8], node: usize) -> () = butterflies::columns::<V, true>;
        fn padded_columns(field: &Field, rows: [&mut [u64]; 8]) -> () = butterflies::padded_columns::<V>;
        fn forward_leaf(field: &Field, data: &mut [u64], node: usize) -> () = butterflies::leaf::<V, true>;
        fn pointwise(field: &Field, data: &mut [u64], other: Option<&[u64]>, node: usize) -> () = pointwise::multiply::<V>;
        fn inverse_leaf(field: &Field, data: &mut [u64], node: usize) -> () = butterflies::leaf::<V, false>;
        fn inverse_columns(field: &Field, rows: [&mut [u64]; 8], node: usize) -> () = butterflies::columns::<V, false>;
        fn join(recipe: join::JoinParameters<'_>, rows: &[&[u64]], limbs: &mut [u64]) -> join::Carry = join::join::<V>;
        fn copy_bits(limbs: &[u64], low: i64, target: &mut [u64]) -> () = limbs::copy_bits;
        fn alternating_sum(limbs: &[u64]) -> i128 = bits::alternating_sum::<V>;
        fn mersenne_sum(limbs: &[u64]) -> u128 = bits::mersenne_sum::<V>;
        fn sum_runs(terms: &[terms::Term], len: usize, alternating: bool) -> Vec<terms::RunSum> = terms::sum_runs::<V>;
        fn expand(fractions: &[Integer], groups: usize) -> Vec<decimal::Expansion> = decimal::expand::<V>;
    }
    #[cfg(target_arch = "x86_64")]
    Avx512: simd::avx512::Avx512, ["avx512f", "avx512dq", "avx512ifma", "bmi2"];
    #[cfg(target_arch = "x86_64")]
    Avx2: simd::avx2::Avx2, ["avx2", "fma", "bmi2"];
    #[cfg(all(target_arch = "aarch64", target_endian = "little"))]
    Neon: simd::neon::Neon, [];
    Portable: simd::portable::Portable, [];
}

compile! {
    /// The loops that need a fused multiply-add on doubles.
    trait DoubleLoops {
        fn quads() -> usize = || <V as simd::doubles::Doubles>::QUADS;
        fn sum_fractions(fractions: fractions::Fractions, bits: u32) -> Integer = fractions::sum_in_doubles::<V>;
        fn split(source: complex::split::SplitInput<'_>, first: usize, nodes: [&mut [Cell]; 2]) -> () = complex::split::split::<V>;
        fn fold(rows: [&mut [Cell]; 2]) -> () = complex::butterflies::fold::<V, true>;
        fn last_fold(rows: [&mut [Cell]; 2]) -> () = complex::butterflies::last_fold::<V, true>;
        fn forward_quarters(rows: [&mut [Cell]; 4], node: usize) -> () = complex::butterflies::quarters::<V, true>;
        fn forward_leaf(data: &mut [Cell], node: usize) -> () = complex::leaf::layers::<V, true>;
        fn multiply(data: &mut [Cell], other: Option<&[Cell]>, node: usize) -> () = complex::leaf::multiply::<V>;
        fn inverse_leaf(data: &mut [Cell], node: usize) -> () = complex::leaf::layers::<V, false>;
        fn inverse_quarters(rows: [&mut [Cell]; 4], node: usize) -> () = complex::butterflies::quarters::<V, false>;
        fn last_unfold(rows: [&mut [Cell]; 2]) -> () = complex::butterflies::last_fold::<V, false>;
        fn unfold(rows: [&mut [Cell]; 2]) -> () = complex::butterflies::fold::<V, false>;
        fn join(nodes: [&[Cell]; 2], scale: f64, quarters: [&mut [u64]; 4]) -> [u64; 4] = complex::join::join::<V>;
    }
    #[cfg(target_arch = "x86_64")]
    Avx512Doubles: simd::avx512::Avx512, ["avx512f", "avx512dq", "avx512vbmi", "bmi2"];
    #[cfg(target_arch = "x86_64")]
    Avx2Doubles: simd::avx2::Avx2, ["avx2", "fma", "bmi2"];
    #[cfg(all(target_arch = "aarch64", target_endian = "little"))]
    NeonDoubles: simd::neon::Neon, [];
}

//! What operations take on one thread, in a table for each kernel. `make bench ARGS=costs` measures
//! the running kernel's table, and prints it in this form.

use std::cell::Cell;
use std::sync::LazyLock;

use ludolph_arith::Kernel;

/// Prices in nanoseconds. Each array has the price per limb for numbers of 1, 8, 8², … 8⁷ limbs.
pub struct Prices {
    pub product: [u16; 8],
    pub square: [u16; 8],
    pub quotient: [u16; 8],
    pub root: [u16; 8],
    pub pass: [u16; 8],
    pub leibniz_term: f64,
    pub bbp_squaring: f64,
}

/// Measured on Zen 3.
const AVX2: Prices = Prices {
    product: [212, 41, 39, 31, 39, 55, 90, 129],
    square: [183, 39, 37, 24, 29, 39, 66, 74],
    quotient: [288, 60, 65, 121, 93, 118, 178, 220],
    root: [205, 55, 45, 135, 89, 108, 158, 205],
    pass: [147, 22, 4, 2, 1, 1, 1, 2],
    leibniz_term: 21.6,
    bbp_squaring: 0.48,
};

/// Measured on Zen 3.
const PORTABLE: Prices = Prices {
    product: [208, 42, 50, 151, 281, 311, 367, 408],
    square: [208, 43, 39, 96, 150, 240, 279, 307],
    quotient: [313, 56, 62, 215, 463, 650, 770, 966],
    root: [225, 54, 44, 192, 411, 610, 716, 847],
    pass: [144, 22, 4, 2, 1, 1, 1, 2],
    leibniz_term: 17.2,
    bbp_squaring: 1.62,
};

/// Measured on Zen 4.
const AVX512: Prices = Prices {
    product: [127, 29, 30, 23, 25, 36, 49, 60],
    square: [129, 29, 30, 18, 18, 26, 38, 45],
    quotient: [220, 44, 50, 86, 61, 74, 101, 127],
    root: [160, 41, 37, 105, 63, 71, 91, 120],
    pass: [84, 12, 2, 1, 1, 1, 1, 2],
    leibniz_term: 14.1,
    bbp_squaring: 0.16,
};

/// Not measured. The NEON kernel shares its source with the AVX2 one, so it gets the same prices.
const NEON: Prices = AVX2;

/// The prices of the kernel that `LUDOLPH_SIMD` names, even if it cannot run here, or else of the
/// fastest.
pub static PRICES: LazyLock<Prices> =
    LazyLock::new(
        || match Kernel::chosen().map_or_else(|name| name, Kernel::name) {
            "avx512" => AVX512,
            "avx2" => AVX2,
            "neon" => NEON,
            _ => PORTABLE,
        },
    );

thread_local!(static IS_FIXED: Cell<bool> = const { Cell::new(false) });

/// Works out costs at the slowest kernel's prices, for a decision that must be the same on every machine.
pub fn at_fixed_prices<T>(cost: impl FnOnce() -> T) -> T {
    let was_fixed = IS_FIXED.replace(true);
    let cost = cost();
    IS_FIXED.set(was_fixed);
    cost
}

pub fn current() -> &'static Prices {
    if IS_FIXED.get() { &PORTABLE } else { &PRICES }
}

/// The name of the kernel that jobs run on, such as "avx2".
pub fn kernel_name() -> &'static str {
    Kernel::chosen().unwrap_or(Kernel::supported()[0]).name()
}

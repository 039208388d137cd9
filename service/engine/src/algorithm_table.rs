//! Every algorithm that a client can name. `docs/proofs/algorithms.md` proves their bounds.

use std::sync::Arc;

use self::Computes::*;
use crate::attempt::Method;
use crate::pi;

pub struct AlgorithmRow {
    /// Its name, under which jobs are stored, and then any aliases.
    pub names: &'static [&'static str],
    pub description: &'static str,
    pub convergence: &'static str,
    pub computes: Computes,
}

/// What an algorithm computes, and where its method comes from.
pub enum Computes {
    /// Only pi, by this method.
    Pi(fn() -> Arc<dyn Method>),
    /// Only pi, by a method that depends on the algorithm's own arguments. The text is an example.
    PiWith(Family, &'static str),
    /// The constants and functions that list it among their `algorithms`, each with its method.
    Functions,
}

/// The algorithms that take arguments. `request/arguments.rs` reads them.
#[derive(Clone, Copy)]
pub enum Family {
    BorweinProduct,
    Salamin,
    MachinLike,
}

impl Algorithm {
    pub fn name(self) -> &'static str {
        self.row().names[0]
    }
}

macro_rules! algorithms {
    ($($variant:ident $fields:tt)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Algorithm {
            $($variant),*
        }

        impl Algorithm {
            /// In the order of the catalogue.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            pub fn row(self) -> &'static AlgorithmRow {
                match self {
                    $(Self::$variant => const { &AlgorithmRow $fields }),*
                }
            }
        }
    };
}

algorithms! {
    Chudnovsky {
        names: &["chudnovsky"],
        description: "The Chudnovskys' series (1988), by binary splitting. The fastest known way to pi.",
        convergence: "14.18 digits a term",
        computes: Functions,
    }
    Ramanujan {
        names: &["ramanujan"],
        description: "Ramanujan's series for 1/π (1914), with 1103 + 26390k, by binary splitting.",
        convergence: "7.98 digits a term",
        computes: Pi(|| Arc::new(pi::ramanujan::SERIES)),
    }
    GaussLegendre {
        names: &["gauss-legendre", "brent-salamin", "salamin-brent", "gauss-euler", "agm"],
        description: "The arithmetic-geometric mean of 1 and 1/√2 (Brent and Salamin, 1976). It encloses pi from both sides.",
        convergence: "quadratic",
        computes: Pi(|| Arc::new(pi::GaussLegendre)),
    }
    BorweinQuadratic {
        names: &["borwein-quadratic"],
        description: "The Borweins' quadratic iteration for 1/π. Its step n equals Gauss–Legendre's.",
        convergence: "quadratic",
        computes: Pi(|| Arc::new(pi::BorweinQuadratic)),
    }
    BorweinQuartic {
        names: &["borwein-quartic"],
        description: "The Borweins' quartic iteration for 1/π. Its step n equals Gauss–Legendre's step 2n.",
        convergence: "quartic",
        computes: Pi(|| Arc::new(pi::BorweinQuartic)),
    }
    BorweinProduct {
        names: &["borwein-product"],
        description: "The Borweins' product, which falls to pi. With an argument r from 1 to 4, the two products of the singular value with K′/K = √r.",
        convergence: "quadratic",
        computes: PiWith(Family::BorweinProduct, "borwein-product(2)"),
    }
    Salamin {
        names: &["salamin"],
        description: "Salamin's formula from two arithmetic-geometric means, for any modulus 0 < k < 1. Without an argument k is 3/5.",
        convergence: "quadratic",
        computes: PiWith(Family::Salamin, "salamin(3/5)"),
    }
    Machin {
        names: &["machin"],
        description: "Machin's π/4 = 4·arctan(1/5) − arctan(1/239), by Gregory's series and binary splitting.",
        convergence: "1.40 digits a term",
        computes: Pi(|| pi::machin::like(pi::machin::MACHIN)),
    }
    MachinLike {
        names: &["machin-like"],
        description: "Your own π/4 = Σ c·arctan(1/x), as up to 16 terms c:x. The formula is first checked exactly.",
        convergence: "2·log10(x) digits a term, for the least x",
        computes: PiWith(Family::MachinLike, "machin-like(12:18,8:57,-5:239)"),
    }
    Euler {
        names: &["euler"],
        description: "Euler's π/4 = arctan(1/2) + arctan(1/3), by Gregory's series and binary splitting.",
        convergence: "0.60 digits a term",
        computes: Pi(|| pi::machin::like(pi::machin::EULER)),
    }
    GregoryLeibniz {
        names: &["gregory-leibniz"],
        description: "π/4 = 1 − 1/3 + 1/5 − …, term by term. It stops as soon as the digits are decided.",
        convergence: "ten times the terms for each digit",
        computes: Pi(|| Arc::new(pi::GregoryLeibniz)),
    }
    Newton {
        names: &["newton"],
        description: "Newton's method for roots of numbers and of equations, and for a square root without divisions. Each step doubles its precision.",
        convergence: "quadratic",
        computes: Functions,
    }
    Heron {
        names: &["heron"],
        description: "Heron's square root: arithmetic and harmonic means from x and 1, at full precision. It encloses the root from both sides.",
        convergence: "quadratic",
        computes: Functions,
    }
    AgmLog {
        names: &["agm-log"],
        description: "The logarithm from pi and the arithmetic-geometric mean of 1 and a high power of 1/x.",
        convergence: "quadratic, after as many steps to close in",
        computes: Functions,
    }
    BitBurst {
        names: &["bit-burst"],
        description: "An exponential, sine or arctangent from several series, each for twice as many bits of the argument as the last.",
        convergence: "quadratic",
        computes: Functions,
    }
    Gregory {
        names: &["gregory"],
        description: "Gregory's series for the arctangent, by binary splitting, after x is reduced below √2 − 1. Long arguments make it slow.",
        convergence: "at least 0.76 digits a term",
        computes: Functions,
    }
    Gauss {
        names: &["gauss"],
        description: "Gauss's scheme of two means, such as the arithmetic-geometric mean, and the complete elliptic integrals that it gives. MM' names the two means by letters: a for arithmetic, g for geometric and h for harmonic, as in gauss-mean(hg,2,1).",
        convergence: "quadratic",
        computes: Functions,
    }
    Archimedes {
        names: &["archimedes"],
        description: "Polygons of 3·2^n sides inside and around a circle, and the same scheme of two means for other values. It encloses them from both sides. MM' names the two means by letters: a for arithmetic, g for geometric and h for harmonic, as in archimedes-mean(hg,2,1).",
        convergence: "0.60 digits a step",
        computes: Functions,
    }
    Zuniga {
        names: &["zuniga"],
        description: "Zuniga's hypergeometric series (2023 and 2025), by binary splitting.",
        convergence: "3 to 12 digits a term",
        computes: Functions,
    }
    Taylor {
        names: &["taylor"],
        description: "e = Σ 1/k!, by binary splitting.",
        convergence: "log10(k) digits from term k",
        computes: Functions,
    }
    AlternatingTaylor {
        names: &["alternating-taylor"],
        description: "1/e = Σ (−1)^k/k!, by binary splitting.",
        convergence: "log10(k) digits from term k",
        computes: Functions,
    }
    Fibonacci {
        names: &["fibonacci"],
        description: "The ratio of two Fibonacci numbers. Each step doubles their index.",
        convergence: "quadratic",
        computes: Functions,
    }
    BrentMcMillan {
        names: &["brent-mcmillan"],
        description: "Brent and McMillan's quotient of two Bessel series (1980), with an asymptotic correction.",
        convergence: "0.70 digits a term",
        computes: Functions,
    }
    Sweeney {
        names: &["sweeney"],
        description: "Sweeney's series for the exponential integral (1963), at twice the precision.",
        convergence: "0.16 digits a term",
        computes: Functions,
    }
    Pilehrood {
        names: &["pilehrood"],
        description: "The short series of Hessami Pilehrood and Hessami Pilehrood (2010), by binary splitting.",
        convergence: "2.26 digits a term",
        computes: Functions,
    }
    AmdeberhanZeilberger {
        names: &["amdeberhan-zeilberger"],
        description: "Amdeberhan and Zeilberger's series for ζ(3) (1997), by binary splitting.",
        convergence: "3.01 digits a term",
        computes: Functions,
    }
    Wedeniwski {
        names: &["wedeniwski"],
        description: "Wedeniwski's series for ζ(3) (1998), by binary splitting.",
        convergence: "5.04 digits a term",
        computes: Functions,
    }
    BorweinZeta {
        names: &["borwein-zeta"],
        description: "Peter Borwein's weighted mean of the partial sums of the alternating zeta series.",
        convergence: "0.77 digits a term",
        computes: Functions,
    }
    IncompleteGamma {
        names: &["incomplete-gamma"],
        description: "The series of the incomplete gamma function, far enough out to be the complete one.",
        convergence: "0.16 digits a term",
        computes: Functions,
    }
    Series {
        names: &["series"],
        description: "A series with a proven bound on its tail. Terms with a rational ratio go by binary splitting, or by rectangular splitting for an irrational argument.",
        convergence: "that of the series",
        computes: Functions,
    }
    Stirling {
        names: &["stirling"],
        description: "Stirling's series for the gamma function and its relatives, after the argument is made large.",
        convergence: "about 3 digits a term",
        computes: Functions,
    }
    EulerMaclaurin {
        names: &["euler-maclaurin"],
        description: "The first terms of a zeta series, and the Euler–Maclaurin formula for the rest.",
        convergence: "about 2.5 digits a correction",
        computes: Functions,
    }
    ClosedForm {
        names: &["closed-form"],
        description: "A known formula in faster values: for an Archimedes mean with a geometric one, for ζ at even numbers, and for Γ at halves, thirds, quarters and sixths.",
        convergence: "that of its parts",
        computes: Functions,
    }
    Expression {
        names: &["expression"],
        description: "Arithmetic on other values, each by its fastest algorithm. Equal parts are computed once.",
        convergence: "that of its parts",
        computes: Functions,
    }
}

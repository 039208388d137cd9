//! The polylogarithm Li_n(x) = Σ x^k/k^n, for a whole n and x ≤ 1.
//!
//! A small rational goes by that series. All else comes from F(y) = −Li_n(−y) for 0 ≤ y ≤ 1, whose
//! alternating series the method of Cohen, Rodriguez Villegas and Zagier accelerates:
//!
//! Li_n(x) = F(x) + 2^(1−n)·Li_n(x²),  F(y) + (−1)^n·F(1/y) = 2·Σ_j η(2j)·(log y)^(n−2j)/(n − 2j)!

use std::cmp::Ordering::{Greater, Less};
use std::sync::Arc;

use rug::ops::Pow;
use rug::{Integer, Rational};

use crate::attempt::Op::{Pass, Product};
use crate::attempt::{Attempt, Cost, Goal, Method};
use crate::ball::{Ball, Mag, Precision, Real};
use crate::functions::elementary::{self, log};
use crate::summation::{Scalar, Symbolic, bernoulli};
use crate::symbolic::prelude::*;

#[rustfmt::skip]
pub static POLYLOG: Function = Function {
    usage: "polylog(n,x)",
    aliases: &["poly-log"],
    samples: &["polylog(3,-4)"],
    domain: Domain(&[], "x <= 1, or x < 1 for n = 1, or x != 1 for n < 1"),
    exact: &[ClosedForm(|x, _, _| x[1].has_size(0).then(Form::default))],
    slope: Derivatives(Shape::Monotone, &["", "polylog(x-1,y)/y"]),
    algorithms: &[(Algorithm::Series, Always, Custom(lower))],
    ..Function::PLAIN
};

#[rustfmt::skip]
pub static DILOG: Function = Function {
    usage: "dilog(x)",
    samples: &["dilog(1/3)"],
    domain: Domain(&[AtMost(1)], "x <= 1"),
    algorithms: &[(Algorithm::Series, Always, Definition("polylog(2,x)"))],
    ..Function::PLAIN
};

/// Just below log₂(3 + √8), the bits that an accelerated term gains.
const BITS_PER_TERM: f64 = 2.543;
/// Up to this order, and up to this size, a rational goes by the plain series.
const SERIES_ORDER: i32 = 50;
const SERIES_SIZE: (i32, i32) = (9, 10);

fn lower(graph: &mut dyn Builder, polylog: Invocation, nx: &[NodeId]) -> Lowered {
    let n = graph.whole(polylog.function, nx[0], -100..=1000)?;
    let definition = match graph.rational(nx[1]) {
        _ if n < 1 => return rational_function(graph, -n, nx),
        _ if n == 1 => "-log(1-y)",
        Some(x) if *x == 1 => "zeta(x)",
        Some(x) if *x == -1 => "(2^(1-x)-1)*zeta(x)",
        Some(x)
            if Real::is_moderate(x)
                && *x.as_abs() <= Rational::from(SERIES_SIZE)
                && n <= SERIES_ORDER =>
        {
            "sum(k=1,inf,y^k/k^x)"
        }
        _ => {
            graph.require(polylog.function, nx[1], Domain(&[AtMost(1)], "x <= 1"))?;
            let method = Binary(|n, x, _| Arc::new(Polylog(n.magnitude() as u32, x)));
            return Ok(graph.primitive(polylog, Primitive(method, &Numerics::ONE_ROW), nx));
        }
    };
    graph.define(definition, nx)
}

/// Li_0 is t = x/(1 − x), and each lower order is t·(1 + t) times the derivative of the last in t.
fn rational_function(graph: &mut dyn Builder, steps: i32, nx: &[NodeId]) -> Lowered {
    let mut polynomial = Symbolic::new([0, 1]);
    for _ in 0..steps {
        let terms = polynomial.0.iter().zip(0..);
        let terms = terms.map(|(c, power): (_, u32)| c.times(&power.into(), graph));
        let scaled = Symbolic::new(terms.collect::<Lowered<Vec<_>>>()?);
        polynomial = Symbolic::new([1, 1]).times(&scaled, graph)?;
    }
    let t = graph.define("y/(1-y)", nx)?;
    Ok(polynomial
        .value_at(&Scalar::of(t, graph), graph)?
        .node(graph))
}

/// The order is at least 2.
#[derive(Debug)]
struct Polylog(u32, Real);

impl Polylog {
    /// The terms for F(y), and whether they are accelerated.
    fn terms(y: Mag, bits: u64) -> (u64, bool) {
        let gain = (-y.log2()).max(BITS_PER_TERM);
        ((bits as f64 / gain) as u64 + 1, gain == BITS_PER_TERM)
    }

    /// F(y). Accelerated, term k has the weight t_k + … + t_m over the sum of all t_i, where
    /// t_i = m·4^i·(m + i − 1)!/((m − i)!·(2i)!), and the error is at most one over that sum.
    fn alternating(&self, y: &Ball, bits: u64) -> Ball {
        let ((count, is_accelerated), precision) = (Self::terms(y.upper(), bits), y.precision());
        let one = Ball::new(1, precision);
        let (mut sum, mut weight) = (
            Ball::new(0, precision),
            Ball::new(i32::from(!is_accelerated), precision),
        );
        let mut t = one.clone() << (2 * count as i64 - 1);
        for k in (1..=count).rev() {
            if is_accelerated {
                weight = weight + &t;
                let ratio = (
                    Integer::from(k) * (2 * k - 1),
                    Integer::from(count + k - 1) * (2 * (count - k + 1)),
                );
                t = t.times(&ratio.into());
            }
            sum = (weight.over(&Integer::from(k).pow(self.0).into()) - sum) * y;
        }
        match is_accelerated {
            true => {
                let total = weight + one;
                (sum / &total).widened(y.upper() / total.lower())
            }
            false => sum.widened(y.upper().pow(count + 1)),
        }
    }

    /// Li_n(x) for 0 ≤ x < 1. What is left after some squarings is below twice the last square.
    fn by_squares(&self, mut x: Ball, bits: u64) -> Ball {
        let (mut sum, mut halvings) = (Ball::new(0, x.precision()), 0);
        let unit = x.upper();
        while (x.upper() >> halvings) > unit >> bits as i64 && halvings < bits as i64 {
            sum = sum + (self.alternating(&x, bits - halvings as u64) >> halvings);
            (x, halvings) = (x.square(), halvings + i64::from(self.0) - 1);
        }
        sum.widened((x.upper().min(Mag::ONE) << 1) >> halvings)
    }

    /// F(y) for y > 1.
    fn by_inversion(&self, y: &Ball, bits: u64) -> Ball {
        let (n, logarithm) = (u64::from(self.0), log(y));
        let (mut power, square) = (logarithm.pow(n % 2), logarithm.square());
        let mut sum = Ball::new(0, y.precision());
        for (j, zeta) in bernoulli::even_zetas(n / 2, y.precision()) {
            let eta = &zeta - (zeta.clone() >> (2 * j as i64 - 1));
            sum = sum + ((eta * &power) << 1);
            power = power * &square / ((n - 2 * j + 1) * (n - 2 * j + 2)) as i64;
        }
        sum + power + self.alternating(&(1 / y), bits) * if n % 2 == 0 { -1 } else { 1 }
    }

    /// At least the derivative anywhere in the ball.
    fn steepness(&self, x: &Ball) -> Mag {
        match self.0 {
            2 if x.lower() < Mag::ONE || x.is_negative() => {
                Mag::new(2.0 - (1 - x).lower().log2().min(0.0))
            }
            2 => Mag::INFINITE,
            _ => Mag::new(2.0),
        }
    }
}

impl Method for Polylog {
    fn cost(&self, goal: Goal) -> Cost {
        let (x, bits) = (self.1.at(Precision(1 << 17)), goal.precision().0);
        let size = x.upper().min(Mag::ONE / x.lower());
        let nearness = -(1 - &x).upper().log2();
        let sums = match x.is_negative() || !nearness.is_finite() {
            true => 1.0,
            false => (nearness + 2.0 + (size.log2() + 3.0).max(0.0))
                .clamp(2.0, (bits / u64::from(self.0 - 1) + 2) as f64),
        };
        let term =
            goal.seconds(&[Product]) + (6.0 + f64::from(self.0) / 4.0) * goal.seconds(&[Pass]);
        let inversion =
            elementary::log_seconds(bits) + f64::from(self.0) * goal.seconds(&[Product; 3]);
        let seconds = sums * Self::terms(size, goal.bits()).0 as f64 * term + inversion;
        Cost::of_slow_series(goal, seconds, 0.0, 16.0, bits)
    }

    fn enclose(&self, attempt: &Attempt<'_>) -> Ball {
        let (bits, x) = (
            attempt.goal.bits() + 16,
            self.1.at(attempt.goal.wide_precision()),
        );
        attempt.phase("series");
        let middle = x.clone().exact_midpoint();
        let size = if x.is_negative() {
            -middle.clone()
        } else {
            middle
        };
        let value = match (x.is_negative(), (&size - 1).sign()) {
            (true, Some(Greater)) => -self.by_inversion(&size, bits),
            (true, _) => -self.alternating(&size, bits),
            (false, Some(Less)) => self.by_squares(size, bits),
            (false, _) if self.1.exact().is_some() => {
                self.alternating(&size, bits) / (1 - (size >> i64::from(self.0 - 1)))
            }
            (false, _) => return Ball::unknown(x.precision()),
        };
        // Far below 0 the function is flat: its derivative is at most its value over |x|.
        let steepness = match x.is_negative() && x.relative_radius() < Mag::ONE >> 1 {
            true => (value.upper() << 1) / x.lower(),
            false => self.steepness(&x),
        };
        value.widened(steepness * x.radius())
    }
}

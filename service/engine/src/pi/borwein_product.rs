//! The Borweins' products. From x₀, with y₁ = √x₀:
//!
//! x_{n+1} = (√x_n + 1/√x_n)/2,  y_{n+1} = (y_n·√x_n + 1/√x_n)/(y_n + 1),  Q_n = Π (1 + y_j)/(1 + x_j)
//!
//! Algorithm 2.1 is π_n = (2 + √2)/Q_n, from x₀ = √2. For a modulus k with K′/K = √r, (2.5.12) is
//!
//! π_n = 2 / ((1 − k′)·√r·Q_n + (1 − k)/√r·Q*_n),  from x₀ = 1/k′ and x*₀ = 1/k.

use std::f64::consts::{LOG2_E, PI};

use crate::attempt::Op::*;
use crate::attempt::{
    Approximation, Attempt, Cost, Goal, Iteration, Method, OpCounts, ROW_PRECISION, iterate,
};
use crate::ball::{Ball, Mag, Precision, Real};
use crate::checkpoint::saved;

const ONE: OpCounts = OpCounts {
    start: &[Root],
    step: &[Root, Quotient, Product, Quotient, Product, Quotient],
    finish: &[Quotient],
    numbers: 8.0,
};

/// The counts for two products. `step` is for one of them, so the caller doubles the number of
/// steps.
const TWO: OpCounts = OpCounts {
    start: &[Root, Root, Root, Product, Quotient, Quotient, Quotient],
    numbers: 12.0,
    ..ONE
};

#[derive(Debug)]
pub struct BorweinProduct {
    pub r: Option<u32>,
}

impl BorweinProduct {
    /// The slower product's error is about 2^(n+8)·exp(−2^(n+1)·π/√r).
    fn steps(&self, goal: Goal) -> u64 {
        let rate = 2.0 * PI * LOG2_E / f64::from(self.r.unwrap_or(1)).sqrt();
        ((goal.bits() + 48) as f64 / rate).log2().ceil() as u64
    }

    fn start(&self, precision: Precision) -> ProductState {
        let root = |x: u32| Real::from(x).root(precision);
        let Some(r) = self.r else {
            let x = root(2);
            return ProductState(vec![PartialProduct::new(2 - &x, x)]);
        };
        let k = match r {
            1 => root(2) >> 1,
            2 => root(2) - 1,
            3 => (root(6) - root(2)) >> 2,
            _ => 3 - root(8),
        };
        let (complement, ratio) = ((1 - k.square()).sqrt(), root(r));
        ProductState(vec![
            PartialProduct::new((1 - &complement) * &ratio, 1 / complement),
            PartialProduct::new((1 - &k) / ratio, 1 / k),
        ])
    }
}

impl Method for BorweinProduct {
    fn cost(&self, goal: Goal) -> Cost {
        match self.r {
            None => ONE.cost(goal, self.steps(goal)),
            Some(_) => TWO.cost(goal, 2 * self.steps(goal)),
        }
    }

    /// For r = 1, both products are Algorithm 2.1's.
    fn subcomputations(&self) -> Vec<String> {
        vec![format!("the product for r = {}", self.r.unwrap_or(1))]
    }

    fn enclose(&self, attempt: &Attempt<'_>) -> Ball {
        iterate(attempt, self.steps(attempt.goal), || {
            self.start(attempt.goal.precision())
        })
    }
}

struct PartialProduct {
    x: Ball,
    /// There is no y₀.
    y: Option<Ball>,
    /// Q_n times its weight.
    weighted: Ball,
}

saved!(PartialProduct { x, y, weighted });

impl PartialProduct {
    fn new(weighted: Ball, x: Ball) -> Self {
        let y = None;
        Self { x, y, weighted }
    }

    fn step(&mut self) {
        let root = self.x.sqrt();
        let inverse = 1 / &root;
        self.x = (&root + &inverse) >> 1;
        let y = match self.y.take() {
            None => root,
            Some(y) => (&y * root + inverse) / (y + 1),
        };
        self.weighted = &self.weighted * (&y + 1) / (&self.x + 1);
        self.y = Some(y);
    }

    /// The product bound: the later factors take less than (x_n − 1)(y_n − 1)/6 of π_n away.
    fn shortfall(&self) -> Mag {
        let bound = |y: &Ball| (&self.x - 1).upper() * (y - 1).upper() / Mag::new(6.0);
        self.y.as_ref().map_or(Mag::ONE, bound)
    }
}

struct ProductState(Vec<PartialProduct>);

saved!(ProductState { 0 });

impl ProductState {
    fn denominator(&self, precision: Precision) -> Ball {
        let add = |sum, product: &PartialProduct| sum + product.weighted.at(precision);
        self.0.iter().fold(Ball::new(0, precision), add)
    }
}

impl Iteration for ProductState {
    fn step(&mut self, _: u64) {
        self.0.iter_mut().for_each(PartialProduct::step);
    }

    fn approximation(&self, _: u64) -> Approximation {
        let value = 2 / self.denominator(ROW_PRECISION);
        let shortfalls = self.0.iter().map(PartialProduct::shortfall);
        let error = value.upper() * shortfalls.fold(Mag::ZERO, Mag::max);
        Approximation::new(value, error)
    }

    fn finish(self, _: u64, attempt: &Attempt<'_>) -> Ball {
        attempt.phase("division");
        let denominator = { self }.denominator(attempt.goal.precision());
        2 / denominator
    }
}

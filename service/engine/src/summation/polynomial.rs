//! Polynomials, and their arithmetic where the coefficients are rationals or balls.

use crate::ball::{Mag, Real};

/// The coefficients, lowest first. The last is not plainly zero, so the zero polynomial has none.
#[derive(Clone, Debug, PartialEq)]
pub struct Polynomial<T>(pub Vec<T>);

impl<T> Polynomial<T> {
    /// That of zero counts as 0.
    pub fn degree(&self) -> usize {
        self.0.len().saturating_sub(1)
    }

    pub fn map<U>(&self, convert: impl FnMut(&T) -> U) -> Polynomial<U> {
        Polynomial(self.0.iter().map(convert).collect())
    }
}

impl Polynomial<Real> {
    pub fn at(&self, k: impl Into<Real>) -> Real {
        let (k, mut highest_first) = (k.into(), self.0.iter().rev().cloned());
        let leading = highest_first.next().unwrap_or(0.into());
        highest_first.fold(leading, |sum, c| sum * k.clone() + c)
    }

    /// At least the sum of its terms' magnitudes, at a number of this size.
    pub fn majorant(&self, size: Mag) -> Mag {
        (self.0.iter().rev()).fold(Mag::ZERO, |sum, c| sum * size + c.size())
    }

    /// f(k + `offset`), where this is f(k).
    pub fn shifted(mut self, offset: impl Into<Real>) -> Self {
        let offset = offset.into();
        for done in 0..self.degree() {
            for i in (done..self.degree()).rev() {
                self.0[i] = self.0[i + 1].clone() * offset.clone() + self.0[i].clone();
            }
        }
        self
    }

    pub fn product(factors: impl IntoIterator<Item = Self>) -> Self {
        let times = |Self(left): Self, Self(right): Self| {
            let mut product = vec![Real::from(0); left.len() + right.len() - 1];
            for (i, a) in left.iter().enumerate() {
                for (j, b) in right.iter().enumerate() {
                    product[i + j] = b.clone() * a.clone() + product[i + j].clone();
                }
            }
            Self(product)
        };
        factors.into_iter().fold(Self(vec![1.into()]), times)
    }
}

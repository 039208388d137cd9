//! Chooses between the two transforms.

use rug::Integer;

use crate::{context, fft, ntt};

#[derive(Clone, Copy, Debug)]
pub enum TransformPlan {
    Complex(fft::plan::FftPlan),
    Modular(ntt::plan::NttPlan),
}

impl TransformPlan {
    /// The fastest plan that holds `limbs` limbs, for factors of up to these lengths.
    pub fn holding(limbs: usize, factors: [usize; 2]) -> Self {
        let kernel = context::kernel();
        (kernel.doubles)
            .filter(|_| limbs <= kernel.most_in_doubles)
            .and_then(|loops| fft::plan::FftPlan::holding(limbs, factors, loops.quads()))
            .filter(|plan| context::has_room(plan.bytes()))
            .map_or_else(
                || Self::Modular(ntt::plan::NttPlan::holding(limbs)),
                Self::Complex,
            )
    }

    /// Products are taken modulo 2^(64·limbs) − 1.
    pub fn limbs(self) -> usize {
        match self {
            Self::Complex(plan) => plan.limbs(),
            Self::Modular(plan) => plan.limbs(),
        }
    }

    /// Whether it can multiply factors of these lengths.
    pub fn takes(self, factors: [usize; 2]) -> bool {
        factors[0].max(factors[1]) <= self.limbs()
            && match self {
                Self::Complex(plan) => plan.is_exact_for(factors),
                Self::Modular(_) => true,
            }
    }

    /// The scratch memory of one product.
    pub fn bytes(self) -> usize {
        match self {
            Self::Complex(plan) => plan.bytes(),
            Self::Modular(plan) => plan.bytes(),
        }
    }

    /// Whether this task may hold a [`Spectrum`], and work on a product beside it.
    pub fn has_room_to_keep(self) -> bool {
        match self {
            Self::Complex(plan) => context::has_room(plan.bytes()),
            Self::Modular(plan) => context::has_room(2 * plan.bytes()),
        }
    }

    /// a·b modulo 2^(64·`self.limbs()`) − 1, not above that modulus, and zero if a factor is. The
    /// result has room for `room` limbs.
    pub fn product(self, a: &[u64], b: &[u64], room: usize) -> Integer {
        match self {
            Self::Complex(plan) => fft::product(plan, a, b, room),
            Self::Modular(plan) => ntt::product(plan, a, b, room),
        }
    }

    pub fn spectrum(self, limbs: &[u64]) -> Spectrum {
        match self {
            Self::Complex(plan) => Spectrum::Complex(fft::FftSpectrum::new(plan, limbs)),
            Self::Modular(plan) => Spectrum::Modular(ntt::NttSpectrum::new(plan, limbs)),
        }
    }
}

/// A transformed factor, which can be used many times.
pub enum Spectrum {
    Complex(fft::FftSpectrum),
    Modular(ntt::NttSpectrum),
}

impl Spectrum {
    pub fn plan(&self) -> TransformPlan {
        match self {
            Self::Complex(spectrum) => TransformPlan::Complex(spectrum.plan()),
            Self::Modular(spectrum) => TransformPlan::Modular(spectrum.plan()),
        }
    }

    /// As [`TransformPlan::product`], with this as one factor.
    pub fn product(&self, limbs: &[u64], room: usize) -> Integer {
        match self {
            Self::Complex(spectrum) => spectrum.product(limbs, room),
            Self::Modular(spectrum) => spectrum.product(limbs, room),
        }
    }
}

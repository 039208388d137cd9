//! Values as bytes. Long numbers stay where they are, and are listed beside the bytes.

use std::sync::Arc;
use std::time::Duration;

use ludolph_arith::{Residue, Sealed};
use rug::Integer;

use super::part::residue;
use crate::ball::{Ball, Mag, Precision};

/// A number of more limbs is a part of its own.
const SHORT_LIMBS: usize = 32;

/// A value that can be part of a checkpoint. [`saved!`] implements it for a struct.
pub trait Saved: Sized {
    /// It takes `&mut self` only in order to move long numbers into shared ownership.
    fn save(&mut self, to: &mut Encoder);
    fn load(from: &mut Decoder<'_>) -> Option<Self>;
}

/// `saved!(State { a, b })` lets a struct be saved. It must list every field.
macro_rules! saved {
    ($name:ty { $($field:tt),* }) => {
        impl $crate::checkpoint::Saved for $name {
            fn save(&mut self, to: &mut $crate::checkpoint::Encoder) {
                $($crate::checkpoint::Saved::save(&mut self.$field, to);)*
            }

            fn load(from: &mut $crate::checkpoint::Decoder<'_>) -> Option<Self> {
                Some(Self { $($field: from.get()?),* })
            }
        }
    };
}
pub(crate) use saved;

#[derive(Default)]
pub struct Encoder {
    pub(super) bytes: Vec<u8>,
    /// The long numbers, each with its seal if it has one.
    pub(super) numbers: Vec<(Arc<Integer>, Option<Residue>)>,
}

impl Encoder {
    pub fn put(&mut self, mut value: impl Saved) {
        value.save(self);
    }

    fn short(&mut self, number: &Integer) {
        self.put((number.is_negative(), number.as_limbs().len() as u64));
        number.as_limbs().iter().for_each(|&limb| self.put(limb));
    }

    /// Writes whether the number is long, and then a short one's limbs or a long one's length.
    fn is_long(&mut self, number: &Integer) -> bool {
        let limbs = number.as_limbs().len();
        self.put(limbs > SHORT_LIMBS);
        match limbs > SHORT_LIMBS {
            true => self.put(limbs as u64),
            false => self.short(number),
        }
        limbs > SHORT_LIMBS
    }
}

pub struct Decoder<'a> {
    pub(super) bytes: &'a [u8],
    pub(super) numbers: &'a [Arc<Integer>],
}

impl<'a> Decoder<'a> {
    pub fn get<T: Saved>(&mut self) -> Option<T> {
        T::load(self)
    }

    fn take(&mut self, count: u64) -> Option<&'a [u8]> {
        self.bytes.split_off(..usize::try_from(count).ok()?)
    }
}

impl Saved for u64 {
    fn save(&mut self, to: &mut Encoder) {
        to.bytes.extend(self.to_le_bytes());
    }

    fn load(from: &mut Decoder<'_>) -> Option<Self> {
        from.take(8)?.try_into().ok().map(Self::from_le_bytes)
    }
}

macro_rules! as_word {
    ($($type:ty: $into:expr, $from:expr;)*) => {$(
        impl Saved for $type {
            fn save(&mut self, to: &mut Encoder) {
                let word: u64 = $into(*self);
                to.put(word);
            }

            fn load(from: &mut Decoder<'_>) -> Option<Self> {
                from.get::<u64>().map($from)
            }
        }
    )*};
}

as_word! {
    bool: u64::from, |word| word != 0;
    i64: i64::cast_unsigned, u64::cast_signed;
    f64: f64::to_bits, f64::from_bits;
    Duration: |time: Duration| time.as_nanos() as u64, Duration::from_nanos;
    Residue: Residue::get, |word| Residue::new(word.into());
}

macro_rules! tuple {
    ($($type:ident $index:tt),*) => {
        impl<$($type: Saved),*> Saved for ($($type,)*) {
            fn save(&mut self, to: &mut Encoder) {
                $(self.$index.save(to);)*
            }

            fn load(from: &mut Decoder<'_>) -> Option<Self> {
                Some(($(from.get::<$type>()?,)*))
            }
        }
    };
}

tuple!(A 0, B 1);
tuple!(A 0, B 1, C 2);

impl Saved for () {
    fn save(&mut self, _: &mut Encoder) {}

    fn load(_: &mut Decoder<'_>) -> Option<Self> {
        Some(())
    }
}

impl Saved for String {
    fn save(&mut self, to: &mut Encoder) {
        to.put(self.len() as u64);
        to.bytes.extend(self.bytes());
    }

    fn load(from: &mut Decoder<'_>) -> Option<Self> {
        let len = from.get()?;
        Self::from_utf8(from.take(len)?.to_vec()).ok()
    }
}

impl<T: Saved> Saved for Option<T> {
    fn save(&mut self, to: &mut Encoder) {
        to.put(self.is_some());
        self.iter_mut().for_each(|value| value.save(to));
    }

    fn load(from: &mut Decoder<'_>) -> Option<Self> {
        match from.get()? {
            true => from.get().map(Some),
            false => Some(None),
        }
    }
}

impl<T: Saved> Saved for Vec<T> {
    fn save(&mut self, to: &mut Encoder) {
        to.put(self.len() as u64);
        self.iter_mut().for_each(|value| value.save(to));
    }

    fn load(from: &mut Decoder<'_>) -> Option<Self> {
        (0..from.get::<u64>()?).map(|_| from.get()).collect()
    }
}

impl<T: Saved, const N: usize> Saved for [T; N] {
    fn save(&mut self, to: &mut Encoder) {
        self.iter_mut().for_each(|value| value.save(to));
    }

    fn load(from: &mut Decoder<'_>) -> Option<Self> {
        let values: Option<Vec<T>> = (0..N).map(|_| from.get()).collect();
        values?.try_into().ok()
    }
}

/// A plain integer is copied into the record, so it should be short.
impl Saved for Integer {
    fn save(&mut self, to: &mut Encoder) {
        to.short(self);
    }

    fn load(from: &mut Decoder<'_>) -> Option<Self> {
        let (is_negative, limbs): (bool, u64) = from.get()?;
        let magnitude = Sealed::integer_of(from.take(limbs.checked_mul(8)?)?.as_chunks().0);
        Some(if is_negative { -magnitude } else { magnitude })
    }
}

/// This has no seal, so it suits only a number that a later check covers.
impl Saved for Arc<Integer> {
    fn save(&mut self, to: &mut Encoder) {
        if to.is_long(self) {
            to.numbers.push((self.clone(), None));
        }
    }

    fn load(from: &mut Decoder<'_>) -> Option<Self> {
        if !from.get::<bool>()? {
            return from.get().map(Self::new);
        }
        let number = from.numbers.split_off_first()?;
        (number.as_limbs().len() as u64 == from.get::<u64>()?).then(|| number.clone())
    }
}

/// The seal is saved with the number, so that it also detects damage in storage.
impl Saved for Sealed {
    fn save(&mut self, to: &mut Encoder) {
        if to.is_long(self) {
            to.numbers.push((self.share(), Some(self.seal())));
        }
        to.put(self.seal());
    }

    fn load(from: &mut Decoder<'_>) -> Option<Self> {
        let (number, seal): (Arc<Integer>, Residue) = from.get()?;
        // A long number was already checked against its part's name when it was restored.
        let is_whole = number.as_limbs().len() > SHORT_LIMBS || residue(&number) == seal;
        is_whole.then(|| Self::shared(number, seal))
    }
}

saved!(Precision { 0 });

impl Saved for Mag {
    fn save(&mut self, to: &mut Encoder) {
        to.put(self.parts());
    }

    fn load(from: &mut Decoder<'_>) -> Option<Self> {
        let (mantissa, exponent): (f64, i64) = from.get()?;
        Some(Self::new(mantissa) << exponent)
    }
}

impl Saved for Ball {
    fn save(&mut self, to: &mut Encoder) {
        self.mantissa_mut().save(to);
        to.put((self.midpoint().1, self.radius(), self.precision()));
    }

    fn load(from: &mut Decoder<'_>) -> Option<Self> {
        Some(Self::of(from.get()?, from.get()?, from.get()?, from.get()?))
    }
}

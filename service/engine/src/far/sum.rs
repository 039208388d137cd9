//! One range's result, and its stored form.

use rug::Integer;
use rug::integer::Order;

/// The first bytes of the stored form. A label, the values and a checksum follow, all little-endian.
const FORMAT: &[u8; 4] = b"far1";
/// The checksum is all earlier bytes, read as one number, modulo this prime: 2^64 − 59.
const PRIME: u64 = u64::MAX - 58;

/// Identifies a sum by its job, its round and its range.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct SumHeader {
    pub start: u64,
    pub bits: u16,
    pub range: u16,
    /// How many values it has: 2 with a verification, or else 1.
    pub sums: u8,
}

impl SumHeader {
    fn value_bytes(self) -> usize {
        self.bits.div_ceil(8).into()
    }
}

/// The sum of one range of terms in one round.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Sum {
    header: SumHeader,
    values: Vec<u8>,
}

impl Sum {
    pub(super) fn new(header: SumHeader, sums: Vec<Integer>) -> Self {
        let mut values = vec![0; sums.len() * header.value_bytes()];
        for (sum, bytes) in sums.iter().zip(values.chunks_mut(header.value_bytes())) {
            sum.write_digits(bytes, Order::Lsf);
        }
        Self { header, values }
    }

    pub(super) fn header(&self) -> SumHeader {
        self.header
    }

    pub(super) fn value(&self, index: usize) -> Integer {
        let len = self.header.value_bytes();
        Integer::from_digits(&self.values[index * len..][..len], Order::Lsf)
    }

    /// 49 bytes in round 0, or 73 with a verification.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = FORMAT.to_vec();
        bytes.extend(self.header.start.to_le_bytes());
        bytes.extend(self.header.bits.to_le_bytes());
        bytes.extend(self.header.range.to_le_bytes());
        bytes.push(self.header.sums);
        bytes.extend(&self.values);
        bytes.extend(checksum(&bytes));
        bytes
    }

    /// `None` if the bytes are damaged, or of an unknown format.
    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let (body, stored) = bytes.split_last_chunk()?;
        let (start, rest) = body.strip_prefix(FORMAT)?.split_first_chunk()?;
        let (bits, rest) = rest.split_first_chunk()?;
        let (range, rest) = rest.split_first_chunk()?;
        let (&sums, values) = rest.split_first()?;
        let header = SumHeader {
            start: u64::from_le_bytes(*start),
            bits: u16::from_le_bytes(*bits),
            range: u16::from_le_bytes(*range),
            sums,
        };
        let values = values.to_vec();
        (checksum(body) == *stored && values.len() == usize::from(sums) * header.value_bytes())
            .then_some(Self { header, values })
    }
}

fn checksum(bytes: &[u8]) -> [u8; 8] {
    let residue = Integer::from_digits(bytes, Order::Lsf) % PRIME;
    residue.to_u64_wrapping().to_le_bytes()
}

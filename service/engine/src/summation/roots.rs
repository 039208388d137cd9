//! All rational roots of a polynomial with rational coefficients.
//!
//! The polynomial is freed of repeated roots. Modulo a prime at which its roots stay apart, they are
//! found by trial. Hensel's lemma lifts each to a modulus so large that it names at most one
//! fraction, and exact division tests that.

use rug::{Integer, Rational};

use crate::attempt::Work;
use crate::symbolic::{Builder, Lowered};

/// Whole coefficients, lowest first, without a common factor and with a positive last one.
type Reduced = Vec<Integer>;

/// A polynomial as `content` · `rest` · Π (v·k − u), over its `roots` u/v.
pub struct RationalRoots {
    pub content: Rational,
    /// Each as often as it is a root.
    pub roots: Vec<Rational>,
    /// It has no rational root.
    pub rest: Reduced,
    /// `rest` with each of its factors only once.
    pub square_free: Reduced,
}

impl RationalRoots {
    /// The coefficients are given lowest first, and the last is not zero.
    pub fn of(coefficients: &[Rational], graph: &mut dyn Builder) -> Lowered<Self> {
        let (content, mut rest) = content_and_primitive(coefficients, graph)?;
        let mut square_free = without_repeats(&rest, graph)?;
        let mut roots = Vec::new();
        for root in candidates(&square_free, graph)? {
            let line = [-root.numer().clone(), root.denom().clone()];
            while let Some(quotient) = exact_quotient(&rest, &line, graph)? {
                rest = quotient;
                roots.push(root.clone());
            }
            square_free = exact_quotient(&square_free, &line, graph)?.unwrap_or(square_free);
        }
        Ok(Self {
            content,
            roots,
            rest,
            square_free,
        })
    }
}

pub fn content_and_primitive(
    coefficients: &[Rational],
    graph: &mut dyn Builder,
) -> Lowered<(Rational, Reduced)> {
    let mut below = Integer::from(1);
    for c in coefficients {
        graph.spend(Work::plain_arithmetic(c, &Rational::from(&below)))?;
        below.lcm_mut(c.denom());
    }
    let whole = |c: &Rational| Integer::from(&below / c.denom()) * c.numer();
    let (above, primitive) = primitive(coefficients.iter().map(whole).collect(), graph)?;
    Ok(((above, below).into(), primitive))
}

/// Charges `count` products of the longest of `numbers`.
fn spend(count: usize, numbers: &[Integer], graph: &mut dyn Builder) -> Lowered<()> {
    let words = numbers.iter().map(|x| x.as_limbs().len() as u64).max();
    graph.spend(Work::time(count as u64 * (60 + words.unwrap_or(0).pow(2))))
}

fn primitive(mut f: Vec<Integer>, graph: &mut dyn Builder) -> Lowered<(Integer, Reduced)> {
    while f.pop_if(|last| last.is_zero()).is_some() {}
    spend(2 * f.len() + 20, &f, graph)?;
    let mut content = f.iter().fold(Integer::new(), |common, c| common.gcd(c));
    content *= f.last().map_or(1, |leading| leading.cmp0() as i32);
    f.iter_mut().for_each(|c| c.div_exact_mut(&content));
    Ok((content, f))
}

fn derivative(f: &[Integer]) -> Vec<Integer> {
    let terms = f.iter().enumerate().skip(1);
    terms.map(|(power, c)| Integer::from(c * power)).collect()
}

/// f over its greatest common divisor with f′, which Euclid's algorithm finds.
fn without_repeats(f: &Reduced, graph: &mut dyn Builder) -> Lowered<Reduced> {
    let (mut a, mut b) = (f.clone(), primitive(derivative(f), graph)?.1);
    while let Some((leading, lower)) = b.split_last() {
        while a.len() >= b.len() {
            spend(2 * a.len(), &a, graph)?;
            let top = a.pop().expect("it is as long as b");
            a.iter_mut().for_each(|c| *c *= leading);
            let pairs = a.iter_mut().rev().zip(lower.iter().rev());
            pairs.for_each(|(c, below)| *c -= below * &top);
        }
        (b, a) = (primitive(a, graph)?.1, b);
    }
    Ok(exact_quotient(f, &a, graph)?.expect("a common divisor divides it"))
}

fn exact_quotient(
    f: &[Integer],
    divisor: &[Integer],
    graph: &mut dyn Builder,
) -> Lowered<Option<Reduced>> {
    let (leading, lower) = divisor.split_last().expect("a divisor is not zero");
    let (mut rest, mut quotient) = (f.to_vec(), Vec::new());
    while rest.len() >= divisor.len() {
        spend(divisor.len() + 1, &rest, graph)?;
        let top = rest.pop().expect("it is as long as the divisor");
        if !top.is_divisible(leading) {
            return Ok(None);
        }
        let digit = top.div_exact(leading);
        let pairs = rest.iter_mut().rev().zip(lower.iter().rev());
        pairs.for_each(|(c, below)| *c -= below * &digit);
        quotient.insert(0, digit);
    }
    Ok(rest.iter().all(Integer::is_zero).then_some(quotient))
}

fn value_modulo(f: &[Integer], k: &Integer, modulus: &Integer) -> Integer {
    (f.iter().rev()).fold(Integer::new(), |sum, c| (sum * k + c) % modulus)
}

/// Fractions among which are all rational roots of f, which has no repeated root.
fn candidates(f: &Reduced, graph: &mut dyn Builder) -> Lowered<Vec<Rational>> {
    let leading = match &f[..] {
        [] | [_] => return Ok(Vec::new()),
        [b, a] => return Ok(vec![(-b.clone(), a.clone()).into()]),
        [.., leading] => leading,
    };
    let (slope, mut prime) = (derivative(f), 2 * f.len() as u32);
    let residues = loop {
        prime = Integer::from(prime).next_prime().to_u32_wrapping();
        spend(f.len() * (2 + prime as usize / 4), &[], graph)?;
        let [f, slope] = [f, &slope].map(|g| Vec::from_iter(g.iter().map(|c| c.mod_u(prime))));
        let vanishes = |g: &[u32], k: u64| {
            let horner = |sum, &c| (sum * k + u64::from(c)) % u64::from(prime);
            g.iter().rev().fold(0, horner) == 0
        };
        let roots = Vec::from_iter((0..prime.into()).filter(|&k| vanishes(&f, k)));
        if !leading.is_divisible_u(prime) && !roots.iter().any(|&k| vanishes(&slope, k)) {
            break roots;
        }
    };
    // By Cauchy's bound, a root times the leading coefficient is a whole number below half of this.
    let bound = f.iter().map(|c| c.clone().abs()).max().unwrap_or_default() * 4u32;
    let lift = |residue: u64| {
        let (mut root, mut modulus) = (Integer::from(residue), Integer::from(prime));
        while modulus <= bound {
            modulus.square_mut();
            spend(6 * f.len() + 40, std::slice::from_ref(&modulus), graph)?;
            let inverse = value_modulo(&slope, &root, &modulus).invert(&modulus);
            root -= value_modulo(f, &root, &modulus) * inverse.expect("the root is simple");
            root %= &modulus;
        }
        let (_, nearest) = (root * leading).div_rem_round(modulus);
        Ok((nearest, leading.clone()).into())
    };
    residues.into_iter().map(lift).collect()
}

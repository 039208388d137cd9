//! The prices behind the engine's estimates, and those estimates beside the time that jobs take.

use std::hint::black_box;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow};
use ludolph_arith::{self as arith, Cores, Sealed, Settings, bit_len};
use ludolph_engine::{Monitor, Outcome, Request, Task, kernel_name};
use rug::Integer;
use rug::integer::Order;

use crate::program::median;

type Operation = fn(&Sealed, &Sealed) -> Sealed;

/// As balls use them: each result is as long as its operands.
const OPERATIONS: [(&str, Operation); 5] = [
    ("product", |a, b| a.mul_high(b, bit_len(a))),
    ("square", |a, _| a.mul_high(a, bit_len(a))),
    ("quotient", |a, b| a.quotient(b, bit_len(a) as i64)),
    ("root", |a, _| a.sqrt(bit_len(a) as i64)),
    ("pass", |a, b| a.sum(b, false)),
];
const COLUMNS: usize = 8;
/// A transform's time has steps, so a price is the mean of three lengths around its column's.
const AROUND: [f64; 3] = [0.8, 1.0, 1.25];
/// Short operations are repeated until they have covered this many limbs.
const TIMED_LIMBS: usize = 100_000;

/// Prints the running kernel's table for `service/engine/src/attempt/prices.rs`.
pub fn prices(runs: u32) -> Result<()> {
    // Whole tables take turns, so that a slow moment spoils no price.
    let table = || OPERATIONS.map(|(_, operation)| row(operation));
    let tables = arith::run(Settings::new(Cores::new(1)), || {
        (0..runs).map(|_| table()).collect::<Vec<_>>()
    });
    let tables = tables.map_err(|stop| anyhow!("{stop:?}"))?;
    println!("const {}: Prices = Prices {{", kernel_name().to_uppercase());
    for (i, (name, _)) in OPERATIONS.iter().enumerate() {
        let price = |column: usize| median(tables.iter().map(|table| table[i][column])).max(1.0);
        let row: [_; COLUMNS] = std::array::from_fn(price);
        println!("    {name}: {row:.0?},");
    }

    let leibniz = task(("pi", "gregory-leibniz", "", 16), 6)?;
    let term = |_| {
        let monitor = Monitor::default();
        let time = phase(&run(&leibniz, &monitor)?, "series")?;
        let terms = monitor.take_rows().pop().context("no rows")?.last_step;
        Ok(1e9 * time.as_secs_f64() / terms as f64)
    };
    let terms = (0..runs).map(term).collect::<Result<Vec<_>>>()?;
    println!("    leibniz_term: {:.1},", median(terms));

    // Bellard's formula has 7 fractions for every 10 bits, each with a power by squaring.
    let bbp = task(("pi", "", "bbp", 16), 1 << 19)?;
    let bits = 4.0 * bbp.digits() as f64;
    let squaring = |_| {
        let time = phase(&run(&bbp, &Monitor::default())?, "verification")?;
        Ok(1e9 * time.as_secs_f64() / (0.7 * bits * bits.log2()))
    };
    let squarings = (0..runs).map(squaring).collect::<Result<Vec<_>>>()?;
    println!("    bbp_squaring: {:.2},\n}};", median(squarings));
    Ok(())
}

fn row(operation: Operation) -> [f64; COLUMNS] {
    std::array::from_fn(|column| {
        let lengths = AROUND.map(|scale| (scale * 8f64.powi(column as i32)).round() as usize);
        let prices = lengths.map(|limbs| limb_nanoseconds(operation, limbs));
        prices.iter().sum::<f64>() / AROUND.len() as f64
    })
}

fn limb_nanoseconds(operation: Operation, limbs: usize) -> f64 {
    let mut random = fastrand::Rng::with_seed(limbs as u64);
    let [a, b] = [(); 2].map(|()| {
        let words: Vec<u64> = (0..limbs).map(|_| random.u64(1 << 63..)).collect();
        Sealed::from(Integer::from_digits(&words, Order::Lsf))
    });
    let (repeats, clock) = (TIMED_LIMBS.div_ceil(limbs), Instant::now());
    (0..repeats).for_each(|_| drop(black_box(operation(&a, &b))));
    1e9 * clock.elapsed().as_secs_f64() / (repeats * limbs) as f64
}

/// A value, an algorithm, a verifier and a radix.
type Job = (&'static str, &'static str, &'static str, u32);

const LONG_ARCTAN: &str = "arctan(0.3141592653589793238462643383279502884197169399375)";

/// Every algorithm with every value that it computes, and arguments that change its cost.
const JOBS: &[Job] = &[
    ("pi", "chudnovsky", "", 10),
    ("pi", "chudnovsky", "", 16),
    ("pi", "chudnovsky", "bbp", 10),
    ("pi", "ramanujan", "", 10),
    ("pi", "gauss-legendre", "", 10),
    ("pi", "borwein-quadratic", "", 10),
    ("pi", "borwein-quartic", "", 10),
    ("pi", "borwein-product", "", 10),
    ("pi", "borwein-product(3)", "", 10),
    ("pi", "salamin", "", 10),
    ("pi", "machin", "", 10),
    ("pi", "machin-like(12:18,8:57,-5:239)", "", 10),
    ("pi", "euler", "", 10),
    ("pi", "gregory-leibniz", "", 16),
    ("pi", "archimedes", "", 10),
    ("sqrt(2)", "newton", "", 10),
    ("sqrt(2)", "heron", "", 10),
    ("sqrt(1/9)", "newton", "", 10),
    ("log(2)", "agm-log", "", 10),
    ("log(1.0000000001)", "agm-log", "", 10),
    ("log(2)", "archimedes", "", 10),
    ("arcosh(2)", "agm-log", "", 10),
    ("arcosh(2)", "archimedes", "", 10),
    ("arctan(1/3)", "bit-burst", "", 10),
    ("arctan(22/7)", "gregory", "", 10),
    ("arctan(1e-49)", "gregory", "", 10),
    (LONG_ARCTAN, "bit-burst", "", 10),
    (LONG_ARCTAN, "gregory", "", 10),
    ("arccos(1/3)", "bit-burst", "", 10),
    ("arccos(1/3)", "archimedes", "", 10),
    ("agm(1,2)", "gauss", "", 10),
    ("elliptic-k(1/2)", "gauss", "", 10),
    ("elliptic-e(1/2)", "gauss", "", 10),
    ("gauss-mean(hg,2,1)", "gauss", "", 10),
    ("archimedes-mean(ah,2,1)", "archimedes", "", 10),
    ("pi", "chudnovsky", "", 7),
    ("e", "taylor", "", 10),
    ("phi", "fibonacci", "", 10),
    ("log(2)", "zuniga", "", 10),
    ("zeta(3)", "amdeberhan-zeilberger", "", 10),
    ("zeta(3)", "wedeniwski", "", 10),
    ("catalan", "pilehrood", "", 10),
    ("catalan", "zuniga", "", 10),
    ("lemniscate", "zuniga", "", 10),
    ("euler-gamma", "brent-mcmillan", "", 10),
    ("euler-gamma", "sweeney", "", 10),
    ("zeta(5)", "borwein-zeta", "", 10),
    ("gamma(1/3)", "closed-form", "", 10),
    ("gamma(1/5)", "incomplete-gamma", "", 10),
    ("exp(1/3)", "bit-burst", "", 10),
    ("exp(pi*sqrt(163))", "bit-burst", "", 10),
    ("sin(sqrt(2))", "bit-burst", "", 10),
    ("root(pi,5)", "newton", "", 10),
    ("sum(k=0,inf,1/k!^2)", "series", "", 10),
    ("sum(k=1,inf,0.9^k/k)", "series", "", 10),
    ("sum(k=1,inf,1/(3^k*k^9))", "series", "", 10),
    ("sum(k=0,inf,pi^k/k!^2)", "series", "", 10),
    ("sum(k=1,inf,1/(k^2+1))", "series", "", 10),
    ("sum(k=1,inf,1/(k^3+pi))", "series", "", 10),
    ("solve(x=0,1,cos(x)=x)", "newton", "", 10),
    ("lambertw(1)", "newton", "", 10),
    ("hypergeom([pi],[e],1)", "series", "", 10),
    ("bessely(0,2)", "series", "", 10),
    ("polylog(3,-4)", "series", "", 10),
    ("dilog(0.99)", "series", "", 10),
    ("khinchin", "series", "", 10),
    ("gamma(pi)", "stirling", "", 10),
    ("digamma(1/3)", "stirling", "", 10),
    ("zeta(3/2)", "euler-maclaurin", "", 10),
    ("zeta(pi,e)", "euler-maclaurin", "", 10),
    ("glaisher", "euler-maclaurin", "", 10),
];

/// Runs each job on one thread, with the fewest digits that are estimated at `seconds` or more.
pub fn estimates(seconds: f64, only: &[String]) -> Result<()> {
    println!("    digits  estimate s    time s  time/estimate");
    for &job @ (value, algorithm, verify_with, radix) in JOBS {
        let name = format!("{value:.24} {algorithm} {verify_with} radix {radix}");
        if !only.is_empty() && !only.iter().any(|part| name.contains(part)) {
            continue;
        }
        let mut digits = 1;
        while task(job, digits)?.estimate(1).time.as_secs_f64() < seconds {
            digits += digits.div_ceil(50);
        }
        let (task, clock) = (task(job, digits)?, Instant::now());
        run(&task, &Monitor::default())?;
        let [time, estimate] = [clock.elapsed(), task.estimate(1).time].map(|t| t.as_secs_f64());
        let ratio = time / estimate;
        println!("{digits:>10} {estimate:>11.2} {time:>9.2} {ratio:>14.2}  {name}");
    }
    Ok(())
}

fn task((value, algorithm, verify_with, radix): Job, digits: u64) -> Result<Task> {
    Ok(Task::new(&Request {
        value,
        algorithm,
        verify_with,
        radix,
        digits,
    })?)
}

fn run(task: &Task, monitor: &Monitor) -> Result<Outcome> {
    Ok(ludolph_engine::run(task, &Cores::new(1), monitor)?)
}

fn phase(outcome: &Outcome, name: &str) -> Result<Duration> {
    let found = outcome.phases.iter().find(|(phase, _)| phase == name);
    Ok(found.with_context(|| format!("no phase {name}"))?.1)
}

use std::sync::Barrier;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use super::*;
use crate::context::corrupt_next_product;
use crate::cores::thread_time;
use crate::ntt::plan::NttPlan;
use crate::{Factor, Fingerprint, StopReason, checked_a_product, mul, ntt, poll_cancel};

#[test]
fn a_fault_inside_either_transform_fails_the_check() {
    let uses: [fn(&Integer, &Integer) -> Integer; 3] = [
        |a, _| mul(a, a),
        |a, square| Factor::new(a, crate::bit_len(square)).mul(a),
        |a, square| Factor::once(a).residual(a, square, 0, 64),
    ];
    for kernel in Kernel::supported() {
        for limbs in [5000, 300_000] {
            let a = number(limbs, 2);
            let square = a.clone().square();
            for product in uses {
                let outcome = run(settings(kernel, 2), || {
                    assert!(!checked_a_product());
                    product(&a, &square);
                    assert!(checked_a_product());
                    corrupt_next_product();
                    product(&a, &square);
                });
                assert_eq!(outcome, Err(StopReason::CheckFailed("a transform product")));
            }
        }
    }
}

#[test]
fn a_fault_inside_a_wrapped_product_shows_in_what_lies_above() {
    on_each_kernel(1, || {
        for limbs in [6000, 100_000] {
            let (a, b) = (number(limbs, 2), number(2 * limbs, 3));
            let (product, low) = (Fingerprint::of(&a) * Fingerprint::of(&b), 64 * limbs as u64);
            let above = || {
                Factor::once(&a)
                    .middle_and_above(&b, product, low, low)
                    .above
            };
            let right = Fingerprint::of(&((a.clone() * &b) >> (2 * low as u32)));
            assert_eq!(above(), right);
            corrupt_next_product();
            assert_ne!(above(), right);
        }
    });
}

#[test]
fn cancelling_stops_inside_a_product() {
    let settings = Settings::new(Cores::new(2));
    settings.cancel.store(true, Relaxed);
    let a = number(50_000, 2);
    let outcome = run(settings, || {
        ntt::product(NttPlan::holding(100_000), a.as_limbs(), a.as_limbs(), 0).is_zero()
    });
    assert_eq!(outcome, Err(StopReason::Cancelled));
}

#[test]
fn a_panic_on_any_thread_comes_back_with_its_message() {
    let outcome = run(Settings::new(Cores::new(2)), || {
        rayon::join(|| (), || panic!("lost {}", 7)).0
    });
    assert_eq!(outcome, Err(StopReason::Panicked("lost 7".into())));
}

/// A slow or busy machine only lowers the share, so this cannot fail by chance.
#[test]
fn jobs_that_share_one_core_use_no_more_time_than_passes() {
    let (cores, together) = (Cores::new(1), Barrier::new(2));
    let job = || {
        run(Settings::new(cores.clone()), || {
            together.wait();
            let start = thread_time();
            while thread_time() - start < Duration::from_millis(200) {
                poll_cancel();
            }
        })
    };
    let clock = Instant::now();
    std::thread::scope(|scope| {
        let other = scope.spawn(job);
        assert_eq!((job(), other.join().unwrap()), (Ok(()), Ok(())));
    });
    assert!(clock.elapsed() > Duration::from_millis(340));
}

//! The pager under threads that make, change and free more blocks than fit its memory.

use std::path::PathBuf;

use crate::{Swap, SwapFailure};

const MIB: usize = 1 << 20;

/// The folder of this program, since the system's temporary one may lie in memory.
fn folder() -> PathBuf {
    std::env::current_exe().unwrap().parent().unwrap().into()
}

#[test]
fn blocks_keep_their_contents_whatever_threads_do_beside_them() {
    let swap = Swap::new(&folder(), 4 * MIB as u64, 200 * MIB as u64).unwrap();
    let shuffle = |seed| {
        let mut dice = fastrand::Rng::with_seed(seed);
        // Each block is paired with a copy in ordinary memory.
        let mut blocks = vec![(Vec::new(), Vec::new()); 3];
        for _ in 0..40 {
            let (block, copy) = &mut blocks[dice.usize(..3)];
            assert!(block == copy);
            if copy.is_empty() || dice.u8(..3) == 0 {
                *copy = vec![0; dice.usize(2 * MIB..3 * MIB)];
                dice.fill(copy);
                *block = swap.enter(|| copy.clone());
            }
            for _ in 0..10 {
                let (at, byte) = (dice.usize(..copy.len()), dice.u8(..));
                (block[at], copy[at]) = (byte, byte);
            }
        }
        assert!(blocks.iter().all(|(block, copy)| block == copy));
    };
    std::thread::scope(|scope| (0..4).for_each(|seed| drop(scope.spawn(move || shuffle(seed)))));
    let usage = swap.usage();
    assert!(
        swap.failure().is_none() && usage.read > 100 * MIB as u64,
        "{usage:?}"
    );
    // The slots of freed blocks are used again.
    assert!(usage.disk <= 48 * MIB as u64, "{usage:?}");
}

#[test]
fn a_swap_holds_its_memory_and_its_limit_and_fails_past_them() {
    for (mebibytes, fits) in [(10, true), (13, false)] {
        let swap = Swap::new(&folder(), 4 * MIB as u64, 8 * MIB as u64).unwrap();
        let mut bytes = vec![0; mebibytes * MIB];
        fastrand::Rng::with_seed(1).fill(&mut bytes);
        assert_eq!(swap.enter(|| bytes.clone()) == bytes, fits);
        assert_eq!(matches!(swap.failure(), Some(SwapFailure::Disk(_))), !fits);
        assert!(swap.usage().disk <= 8 * MIB as u64);
    }
}

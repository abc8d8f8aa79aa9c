//! What being a member of a budget costs.

use std::time::Duration;

use adaptive_cache::{AdaptiveCache, Budget};
use cpu_time::ProcessTime;

use crate::common::contender::RING;
use crate::common::loads::{Keys, scramble};
use crate::common::service::{CAPACITY, SERVICE, WITH_LIFETIME, ring};
use crate::speed;

pub(crate) fn tables() {
    let loads = [(SERVICE, &[1, 2, 16][..]), (WITH_LIFETIME, &[1, 2])];
    let rows = loads.into_iter().map(|(load, threads)| {
        let (ring, budget) = (ring(), Budget::new(CAPACITY));
        let member = load.ours(
            "member",
            AdaptiveCache::builder(usize::MAX).budget(&budget),
            &ring,
        );
        let alone = load.ours("alone", AdaptiveCache::builder(CAPACITY), &ring);
        (load.name, threads, vec![member, alone])
    });
    speed::table("In a budget", rows);
    many_members();
}

/// Ten caches get all the traffic, however many there are. The others have had an entry each.
fn many_members() {
    const BUSY: usize = 10;
    const WEIGHT: usize = 100;
    let ring = Keys::Zipf(100_000).draw();
    let mut budgets = [BUSY, 100, 3_000].map(|members| {
        let budget = Budget::new(100_000 * WEIGHT);
        let builder = || AdaptiveCache::builder(usize::MAX).weigher(|_: &u64, (): &()| WEIGHT);
        let caches =
            Vec::from_iter((0..members).map(|_| builder().budget(&budget).build().unwrap()));
        caches.iter().for_each(|cache| _ = cache.insert(0, ()));
        (caches, Duration::ZERO)
    });
    for round in 0..4 {
        for (caches, time) in &mut budgets {
            let began = ProcessTime::now();
            for (step, key) in (round * RING..).zip(&*ring) {
                caches[scramble(step as u64) as usize % BUSY].get_or_insert_with(key, || ());
            }
            *time += began.elapsed() * u32::from(round > 0);
        }
    }
    println!(
        "\n| Members, of which {BUSY} are busy | Nanoseconds a request | Their part of the budget |\n|--:|--:|--:|"
    );
    for (caches, time) in budgets {
        let held: usize = caches[..BUSY].iter().map(AdaptiveCache::weight).sum();
        let (each, part) = (
            time.as_nanos() / (3 * RING as u128),
            held / (1_000 * WEIGHT),
        );
        println!("| {} | {each} | {part} % |", caches.len());
    }
}

//! The counts.

use std::sync::Barrier;

use crate::support::*;

#[test]
fn hits_and_misses_add_up_across_threads_that_have_ended() {
    each_setup(|setup| {
        let (cache, hits) = (setup.cache(50), Log::new());
        for _ in 0..2 {
            in_parallel(4, |thread| {
                hits.push(read_through(&cache, random(thread, 100).take(500)));
                setup.switch(&cache);
            });
        }
        let (stats, hits) = (cache.stats(), hits.take().iter().sum::<usize>() as u64);
        assert_eq!((stats.hits, stats.misses), (hits, 4_000 - hits));
        assert_eq!(stats.insertions, stats.misses);
        assert_eq!(stats.hit_ratio(), hits as f64 / 4_000.0);
    });
}

#[test]
fn counts_are_exact_with_hundreds_of_threads_alive_at_once() {
    let (cache, all_started) = (Cache::new(10), Barrier::new(600));
    cache.insert(1, 1);
    in_parallel(600, |_| {
        cache.get(&2);
        all_started.wait();
        (0..500).for_each(|_| _ = cache.get(&1));
    });
    assert_eq!((cache.stats().hits, cache.stats().misses), (300_000, 600));
}

#[test]
fn a_lookup_from_a_thread_that_is_ending_is_counted() {
    struct LastWords(Cache);
    impl Drop for LastWords {
        fn drop(&mut self) {
            self.0.get_or_insert_with(&2, || 2);
        }
    }
    thread_local!(static WORDS: std::cell::OnceCell<LastWords> = const { std::cell::OnceCell::new() });

    let cache = Cache::new(10);
    let handle = cache.clone();
    let thread = std::thread::spawn(move || {
        WORDS.with(|words| {
            words
                .get_or_init(|| LastWords(handle))
                .0
                .get_or_insert_with(&1, || 1)
        })
    });
    thread.join().unwrap();
    assert_eq!(
        (cache.stats().misses, cache.stats().loads, cache.len()),
        (2, 2, 2)
    );
}

#[test]
fn the_hit_ratio_of_an_unused_cache_is_zero() {
    let cache = Cache::new(10);
    assert_eq!(
        (cache.stats().hit_ratio(), cache.report().hit_ratio),
        (0.0, 0.0)
    );
}

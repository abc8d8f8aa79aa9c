//! Readers and writers that keep replicas busy while a test disturbs the servers.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::thread;

use adaptive_cache::{NearError, NearErrorKind};

use super::replica::{Replica, some};
use super::server::eventually;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Errors {
    Forbidden,
    OutagesAllowed,
}

struct Stop<'a>(&'a AtomicBool);

impl Drop for Stop<'_> {
    fn drop(&mut self) {
        self.0.store(true, Relaxed);
    }
}

/// Runs `disturb` while two threads of each replica write and read `keys`. Each also checks that it
/// reads its own writes, on a key in the first one's slot. `disturb` is given a function that waits
/// for some more traffic.
pub(crate) fn during(
    replicas: &[Replica],
    keys: &[String],
    errors: Errors,
    disturb: impl FnOnce(&dyn Fn()),
) {
    let (stopped, rounds) = (&AtomicBool::new(false), &AtomicU64::new(0));
    thread::scope(|scope| {
        let _stop = Stop(stopped);
        for (id, replica) in replicas.iter().chain(replicas).enumerate() {
            scope.spawn(move || {
                let _stop = Stop(stopped);
                let own = format!("{}/{id}", keys[0]);
                for round in (id..).take_while(|_| !stopped.load(Relaxed)) {
                    match play(replica, keys, &own, round) {
                        Ok(()) => drop(rounds.fetch_add(1, Relaxed)),
                        Err(error) => assert!(
                            errors == Errors::OutagesAllowed
                                && error.kind() == NearErrorKind::Unavailable,
                            "{error}"
                        ),
                    }
                }
            });
        }
        disturb(&|| {
            let goal = rounds.load(Relaxed) + 12;
            eventually("there is more traffic", || {
                assert!(!stopped.load(Relaxed), "a thread has failed");
                rounds.load(Relaxed) >= goal
            });
        });
    });
}

fn play(replica: &Replica, keys: &[String], own: &str, round: usize) -> Result<(), NearError> {
    let value = format!("{own}-{round}");
    replica.try_write(&keys[round % keys.len()], &value)?;
    for key in keys {
        replica.try_read(key)?;
    }
    replica.try_write(own, &value)?;
    assert_eq!(replica.try_read(own)?, some(&value));
    Ok(())
}

/// Every replica must come to hold what `stored` finds on the server, with no further write.
pub(crate) fn assert_agreement(
    replicas: &[Replica],
    keys: &[String],
    mut stored: impl FnMut(&str) -> String,
) {
    for key in keys {
        for replica in replicas {
            eventually(&format!("a replica agrees on {key}"), || {
                let _ = replica.try_read(key);
                replica.peek(key) == Some(stored(key))
            });
        }
    }
}

//! A forked child has its parent's caches, and none of their threads.
#![allow(unsafe_code)]

use std::io::Write;
use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::threads::await_idle_threads;
use crate::unattended::Subjects;
use crate::{TIMEOUT, alone};

fn in_a_child(scenario: impl FnOnce()) {
    await_idle_threads();
    // SAFETY: the other threads are asleep and hold no lock that the child takes.
    let child = unsafe { libc::fork() };
    assert!(child >= 0, "{}", std::io::Error::last_os_error());
    if child == 0 {
        // The harness would keep the message in the child's memory.
        std::panic::set_hook(Box::new(|panic| _ = writeln!(std::io::stderr(), "{panic}")));
        // SAFETY: it only sets a timer, which ends a child that hangs.
        unsafe { libc::alarm(2 * TIMEOUT.as_secs() as u32) };
        let failed = catch_unwind(AssertUnwindSafe(scenario)).is_err();
        // SAFETY: it ends the child before it can return into the harness.
        unsafe { libc::_exit(failed.into()) };
    }
    let mut status = 0;
    // SAFETY: `status` outlives the call.
    assert_eq!(unsafe { libc::waitpid(child, &raw mut status, 0) }, child);
    assert_eq!(status, 0, "the child failed or hung");
}

#[test]
fn inherited_caches_keep_their_promises_in_the_child_and_in_the_parent() {
    let _alone = alone();
    let mut subjects = Some(Subjects::new());
    in_a_child(|| subjects.take().unwrap().keep_their_promises());
    subjects.unwrap().keep_their_promises();
}

#[test]
fn caches_built_in_the_child_keep_their_promises() {
    let _alone = alone();
    let _inherited = Subjects::new();
    in_a_child(|| Subjects::new().keep_their_promises());
}

#[test]
fn adaptation_outlasts_a_run_of_hits_in_the_child() {
    let _alone = alone();
    let subjects = Subjects::new();
    in_a_child(|| {
        subjects.hit_often();
        subjects.keep_their_promises();
    });
}

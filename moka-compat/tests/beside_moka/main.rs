//! The stand-in beside the real moka. It is one program, since each takes long to build.
#![allow(clippy::duplicate_mod, reason = "the same tests run on both")]

mod differences;
mod migrating;
mod racing;
mod seeded;
mod support;

#[path = "."]
mod stand_in {
    use adaptive_cache_moka as subject;
    mod bounds;
    mod lifetimes;
    mod listeners;
    mod loading;
}

#[path = "."]
mod real {
    use moka as subject;
    mod bounds;
    mod lifetimes;
    mod listeners;
    mod loading;
}

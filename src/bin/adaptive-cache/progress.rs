//! A progress bar for long runs.

use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

/// Runs shorter than this show no bar.
const QUIET_TIME: Duration = Duration::from_millis(500);

/// How many requests pass between looks at the clock.
const REQUESTS_PER_UPDATE: u64 = 1 << 14;

/// The bar's resolution.
const STEPS: u64 = 1000;

/// Draws on standard error if that is a terminal, and is wiped when dropped.
pub(crate) struct Progress {
    bar: ProgressBar,
    started: Instant,
    /// The requests so far, over all streams.
    played: AtomicU64,
    expected: Option<u64>,
}

impl Progress {
    /// A bar for `expected` requests, if their number is known.
    pub(crate) fn new(expected: Option<u64>) -> Self {
        Self {
            bar: ProgressBar::with_draw_target(Some(STEPS), ProgressDrawTarget::stderr()),
            started: Instant::now(),
            played: AtomicU64::new(0),
            expected,
        }
    }

    /// Passes `requests` on. Where their number is not known, `share` may tell how much is done.
    pub(crate) fn follow<I: Iterator>(
        &self,
        requests: I,
        share: impl Fn(&I) -> Option<f64>,
    ) -> impl Iterator<Item = I::Item> {
        Followed {
            progress: self,
            requests,
            share,
            count: 0,
        }
    }

    /// Says what goes on now that the requests have ended, if there is a bar by then.
    pub(crate) fn go_on_to(&self, work: &'static str) {
        if self.started.elapsed() >= QUIET_TIME {
            self.set_template("{msg}  {elapsed}");
            self.bar.set_message(work);
            self.bar.enable_steady_tick(QUIET_TIME);
        }
    }

    fn set_template(&self, template: &str) {
        let style = ProgressStyle::with_template(template).expect("the templates are valid");
        self.bar.set_style(style);
    }

    /// Counts `more` requests.
    pub(crate) fn advance(&self, more: u64, share: Option<f64>) {
        let count = self.played.fetch_add(more, Ordering::Relaxed) + more;
        if self.started.elapsed() < QUIET_TIME {
            return;
        }
        let share = self
            .expected
            .map(|expected| count as f64 / expected as f64)
            .or(share);
        let template = match share {
            Some(_) => "{wide_bar} {percent:>3} %  {msg}  {elapsed}",
            None => "{msg}  {elapsed}",
        };
        self.set_template(template);
        self.bar
            .update(|state| state.set_pos((share.unwrap_or(0.0) * STEPS as f64) as u64));
        self.bar
            .set_message(format!("{} requests", indicatif::HumanCount(count)));
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}

struct Followed<'a, I, F> {
    progress: &'a Progress,
    requests: I,
    share: F,
    count: u64,
}

impl<I: Iterator, F: Fn(&I) -> Option<f64>> Iterator for Followed<'_, I, F> {
    type Item = I::Item;

    fn next(&mut self) -> Option<I::Item> {
        self.count += 1;
        if self.count.is_multiple_of(REQUESTS_PER_UPDATE) {
            let share = (self.share)(&self.requests);
            self.progress.advance(REQUESTS_PER_UPDATE, share);
        }
        self.requests.next()
    }

    /// It lets a replay refuse at once what is too long for Belady.
    fn size_hint(&self) -> (usize, Option<usize>) {
        self.requests.size_hint()
    }
}

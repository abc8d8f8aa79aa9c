//! A survey as a Markdown table.

use std::fmt;

use super::Row;
use crate::objective::ObjectiveChoice;
use crate::printable::printable;

/// How many points adaptive may give up before it counts as behind.
const TOLERATED_POINTS: f64 = 3.0;

impl Row {
    fn cells(&self) -> [String; 8] {
        let none = || "n/a".to_owned();
        let percent =
            |ratio: Option<f64>| ratio.map_or_else(none, |r| format!("{:.2} %", 100.0 * r));
        let rate = |rate: Option<f64>| rate.map_or_else(String::new, |r| format!("{r:.0}"));
        [
            markdown(&self.workload),
            percent(self.adaptive),
            markdown(&self.best_policy),
            percent(self.best),
            self.gap.map_or_else(none, |gap| format!("{gap:+.2}")),
            percent(self.lru),
            rate(self.misses_per_second),
            rate(self.p99_misses_per_second),
        ]
    }
}

/// Markdown whose columns also line up in a terminal.
pub(super) struct Table<'a>(pub(super) &'a [Row], pub(super) ObjectiveChoice);

impl fmt::Display for Table<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let its_score = format!("Its {}", self.1.measure());
        let headings = [
            "Workload",
            "Adaptive",
            "Best fixed policy",
            &its_score,
            "Gap",
            "LRU",
            "Misses/s",
            "p99 misses/s",
        ];
        const IS_TEXT: [bool; 8] = [true, false, true, false, false, false, false, false];
        let is_timed = self.0.iter().any(|row| row.misses_per_second.is_some());
        let columns = headings.len() - if is_timed { 0 } else { 2 };
        let mut lines = vec![headings.map(String::from)];
        lines.extend(self.0.iter().map(Row::cells));
        let widths: [usize; 8] = std::array::from_fn(|column| {
            let widths = lines.iter().map(|cells| cells[column].chars().count());
            widths.max().unwrap_or(0)
        });
        let rule = |column: usize| {
            "-".repeat(widths[column] - 1) + if IS_TEXT[column] { "-" } else { ":" }
        };
        lines.insert(1, std::array::from_fn(rule));
        for cells in &lines {
            for ((cell, width), is_text) in cells[..columns].iter().zip(widths).zip(IS_TEXT) {
                if is_text {
                    write!(f, "| {cell:<width$} ")?;
                } else {
                    write!(f, "| {cell:>width$} ")?;
                }
            }
            writeln!(f, "|")?;
        }

        if let Some((name, data)) = self.1.needs() {
            write!(f, "\nThe objective is {name}.")?;
            let (measured, others): (Vec<_>, Vec<_>) =
                self.0.iter().partition(|row| row.ranked_by == self.1);
            let measured: Vec<String> =
                measured.iter().map(|row| markdown(&row.workload)).collect();
            match (&measured[..], &others[..]) {
                (_, []) => writeln!(f)?,
                ([], _) => writeln!(f, " No workload has {data}, so the figures are hit ratios.")?,
                _ => writeln!(
                    f,
                    " Workloads with {data}: {}. The figures of the others are hit ratios.",
                    measured.join(", ")
                )?,
            }
        } else {
            let costly = (self.0.iter()).filter(|row| row.ranked_by == ObjectiveChoice::Cost);
            let costly: Vec<String> = costly.map(|row| markdown(&row.workload)).collect();
            if !costly.is_empty() {
                let costly = costly.join(", ");
                writeln!(
                    f,
                    "\nAimed at cost, and scored by the cost saved: {costly}."
                )?;
            }
        }

        let is_behind = |row: &&Row| row.gap.is_some_and(|gap| gap < -TOLERATED_POINTS);
        let behind = self.0.iter().filter(is_behind);
        let behind: Vec<String> = behind.map(|row| markdown(&row.workload)).collect();
        writeln!(
            f,
            "\nWorkloads on which adaptive is more than {TOLERATED_POINTS} points behind the best \
             fixed policy: {} of {}{}.",
            behind.len(),
            self.0.len(),
            match behind[..] {
                [] => String::new(),
                _ => format!(" ({})", behind.join(", ")),
            }
        )
    }
}

/// Users' text, escaped so that Markdown shows it as it is.
fn markdown(text: &str) -> String {
    let mut escaped = String::new();
    for character in printable(text).chars() {
        if r"\`*_[]<>|&~$".contains(character) {
            escaped.push('\\');
        }
        escaped.push(character);
    }
    escaped
}

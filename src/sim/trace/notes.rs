//! How a file was read, to tell the user: its columns, and what was left out.

use super::error::Fault;
use super::key;
use crate::sim::excerpt::{excerpt, quoted};

/// How many operations that were left out are counted by name.
const MAX_NAMES: usize = 8;

#[derive(Default)]
pub(crate) struct Notes {
    /// Whether the user gave a lifetime for the requests that have none.
    pub(super) has_default_lifetime: bool,
    used: Vec<String>,
    remarks: Vec<String>,
    first_key: Option<String>,
    operations: Vec<(String, u64)>,
    other_operations: u64,
    other_lines: Occurrences,
    bad_rows: Occurrences,
    ignored_values: Occurrences,
    counts: Vec<(&'static str, u64)>,
}

/// How often something happened, and the first time.
#[derive(Default)]
struct Occurrences(Option<(u64, String)>);

impl Occurrences {
    fn add(&mut self, describe: impl FnOnce() -> String) {
        self.0.get_or_insert_with(|| (0, describe())).0 += 1;
    }

    fn sentence(&self, what: &str) -> Option<String> {
        let (count, first) = self.0.as_ref()?;
        Some(format!("{what}: {count}. The first is {first}."))
    }
}

impl Notes {
    /// Adds a part of the sentence that says what is read from where.
    pub(super) fn uses(&mut self, part: impl Into<String>) {
        self.used.push(part.into());
    }

    pub(super) fn remark(&mut self, sentence: String) {
        self.remarks.push(sentence);
    }

    /// The key that `text` stands for. The first is kept as an example.
    pub(super) fn key(&mut self, text: &str) -> u64 {
        self.first_key.get_or_insert_with(|| quoted(text));
        key::from_text(text)
    }

    pub(super) fn first_key(&self) -> Option<&str> {
        self.first_key.as_deref()
    }

    pub(super) fn leave_out_operation(&mut self, name: &str) {
        let name = excerpt(name).to_ascii_uppercase();
        match self.operations.iter().position(|(known, _)| *known == name) {
            Some(index) => self.operations[index].1 += 1,
            None if self.operations.len() < MAX_NAMES => self.operations.push((name, 1)),
            None => self.other_operations += 1,
        }
    }

    /// Counts a line that a program wrote among its requests.
    pub(super) fn leave_out_line(&mut self, number: u64, text: &str) {
        self.other_lines
            .add(|| format!("line {number}: {}", quoted(text)));
    }

    pub(super) fn skip_row(&mut self, fault: &Fault) {
        self.bad_rows.add(|| fault.to_string());
    }

    pub(super) fn ignore_value(&mut self, line: u64, text: &str) {
        self.ignored_values
            .add(|| format!("line {line}: {}", quoted(text)));
    }

    /// Counts one more of `what`, which starts a sentence.
    pub(super) fn count(&mut self, what: &'static str) {
        match self.counts.iter_mut().find(|(known, _)| *known == what) {
            Some((_, count)) => *count += 1,
            None => self.counts.push((what, 1)),
        }
    }

    /// What is read from where, unless the format's name says it all.
    pub(super) fn columns(&self) -> Option<String> {
        (!self.used.is_empty()).then(|| self.used.join(", "))
    }

    /// What was ignored, left out or skipped.
    pub(super) fn omissions(&self) -> Vec<String> {
        let mut sentences = self.remarks.clone();
        if !self.operations.is_empty() {
            let others =
                (self.other_operations > 0).then(|| ("others".to_owned(), self.other_operations));
            let counts = || self.operations.iter().chain(&others);
            let total: u64 = counts().map(|(_, count)| count).sum();
            let each: Vec<String> = counts()
                .map(|(name, count)| format!("{count} {name}"))
                .collect();
            sentences.push(format!(
                "Rows left out for their operation: {total} ({}).",
                each.join(", ")
            ));
        }
        sentences.extend(
            self.counts
                .iter()
                .map(|(what, count)| format!("{what}: {count}.")),
        );
        sentences.extend(
            self.ignored_values
                .sentence("Values ignored as not understood"),
        );
        sentences.extend(
            self.other_lines
                .sentence("Lines left out as other messages"),
        );
        sentences.extend(self.bad_rows.sentence("Bad rows skipped"));
        sentences
    }
}

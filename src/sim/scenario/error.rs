//! What is wrong with a scenario, and where.

use std::fmt;
use std::path::Path;

use crate::sim::printable::printable;

/// A scenario cannot be read or run. It shows as one line: the file, line and column, the field,
/// and what would be valid.
///
/// ```
/// use adaptive_cache::sim::scenario::{Scenario, ScenarioError};
///
/// let error: ScenarioError = "seed = 1\nsead = 2".parse::<Scenario>().unwrap_err();
/// assert_eq!(error.position(), Some((2, 1)));
/// assert!(error.to_string().contains("unknown field"));
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ScenarioError {
    file: Option<String>,
    position: Option<(usize, usize)>,
    message: String,
}

impl ScenarioError {
    pub(super) fn new(file: Option<&Path>, text: &str, fault: Fault) -> Self {
        let before = fault.offset.and_then(|offset| text.get(..offset));
        let position = before.map(|before| {
            let line = before.rsplit('\n').next().unwrap_or_default();
            (before.matches('\n').count() + 1, line.chars().count() + 1)
        });
        Self {
            file: file.map(|file| printable(&file.to_string_lossy())),
            position,
            message: printable(&fault.message),
        }
    }

    /// The line and column, both from 1, if the fault lies in one place.
    ///
    /// ```
    /// # use adaptive_cache::sim::scenario::Scenario;
    /// assert_eq!("\n\nsead = 2".parse::<Scenario>().unwrap_err().position(), Some((3, 1)));
    /// assert_eq!(Scenario::from_file("missing.toml").unwrap_err().position(), None);
    /// ```
    pub fn position(&self) -> Option<(usize, usize)> {
        self.position
    }
}

impl fmt::Display for ScenarioError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.file, self.position) {
            (Some(file), Some((line, column))) => write!(f, "{file}:{line}:{column}: ")?,
            (Some(file), None) => write!(f, "{file}: ")?,
            (None, Some((line, column))) => write!(f, "line {line}, column {column}: ")?,
            (None, None) => {}
        }
        f.write_str(&self.message)
    }
}

impl std::error::Error for ScenarioError {}

/// An error that does not know its file yet.
#[derive(Debug)]
pub(super) struct Fault {
    /// In bytes from the start of the text.
    pub(super) offset: Option<usize>,
    pub(super) message: String,
}

impl Fault {
    pub(super) fn anywhere(message: impl fmt::Display) -> Self {
        Self {
            offset: None,
            message: message.to_string(),
        }
    }
}

pub(super) type Result<T, E = Fault> = std::result::Result<T, E>;

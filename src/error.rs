//! The error for settings that cannot be used.

use std::borrow::Cow;
use std::fmt;

/// A setting that cannot be used, and why.
///
/// ```
/// use adaptive_cache::AdaptiveCache;
///
/// let error = AdaptiveCache::<u64, u64>::builder(100).segments(0).build().unwrap_err();
/// assert_eq!(error.setting(), "segments");
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ConfigError {
    setting: Cow<'static, str>,
    reason: String,
}

impl ConfigError {
    pub(crate) fn new(setting: impl Into<Cow<'static, str>>, reason: impl Into<String>) -> Self {
        Self {
            setting: setting.into(),
            reason: reason.into(),
        }
    }

    /// The name of the setting at fault.
    ///
    /// ```
    /// let error = adaptive_cache::Policy::slru().with("protected", 1.5).unwrap_err();
    /// assert_eq!(error.setting(), "slru:protected");
    /// ```
    pub fn setting(&self) -> &str {
        &self.setting
    }
}

impl fmt::Display for ConfigError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "invalid {}: {}", self.setting, self.reason)
    }
}

impl std::error::Error for ConfigError {}

//! A user with a folder of their own.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use serde_json::Value;
use tempfile::TempDir;

pub(crate) struct User(TempDir);

impl User {
    pub(crate) fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub(crate) fn with(self, name: &str, content: impl AsRef<[u8]>) -> Self {
        fs::write(self.path(name), content).unwrap();
        self
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn command(&self, arguments: &str) -> Command {
        command_in(self.0.path(), arguments)
    }

    pub(crate) fn text(&self, arguments: &str) -> String {
        success(self.command(arguments).output().unwrap())
    }

    pub(crate) fn rows(&self, arguments: &str) -> Vec<Value> {
        rows(&mut self.command(arguments))
    }

    pub(crate) fn hits(&self, arguments: &str) -> Vec<u64> {
        let rows = self.rows(arguments);
        rows.iter()
            .map(|row| row["hits"].as_u64().unwrap())
            .collect()
    }

    /// Checks that the command fails with one line that holds `cause`, and prints no result.
    pub(crate) fn fails(&self, arguments: &str, cause: &str) {
        let output = self.command(arguments).output().unwrap();
        let message = String::from_utf8(output.stderr).unwrap();
        assert!(
            matches!(output.status.code(), Some(1 | 2)),
            "{arguments}: {message}"
        );
        assert!(output.stdout.is_empty(), "{arguments}");
        assert_eq!(message.lines().count(), 1, "{arguments}: {message}");
        assert!(message.contains(cause), "{arguments}: {message}");
    }
}

/// `arguments` are separated by spaces.
pub(crate) fn command_in(folder: &Path, arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_adaptive-cache"));
    command.current_dir(folder).args(arguments.split(' '));
    command
}

pub(crate) fn rows(command: &mut Command) -> Vec<Value> {
    serde_json::from_str(&success(command.arg("--json").output().unwrap())).unwrap()
}

pub(crate) fn success(output: Output) -> String {
    assert_eq!(String::from_utf8_lossy(&output.stderr), "");
    assert!(output.status.success());
    String::from_utf8(output.stdout).unwrap()
}

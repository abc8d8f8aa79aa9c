//! What the user said about a file's columns.

use super::{Column, Role};

#[derive(Clone, Debug, Default)]
pub(crate) struct Choices {
    pub(crate) key: Option<Column>,
    pub(crate) pattern: Option<String>,
    by_role: [Option<Column>; Role::ALL.len()],
    pub(crate) has_header: Option<bool>,
    /// Whether a column that was not chosen stays unused, whatever its heading.
    pub(crate) only_chosen: bool,
}

impl Choices {
    pub(crate) fn choose(&mut self, role: Role, column: Column) {
        self.by_role[role as usize] = Some(column);
    }

    pub(crate) fn of(&self, role: Role) -> Option<&Column> {
        self.by_role[role as usize].as_ref()
    }

    /// Every chosen column, the key's first.
    pub(crate) fn all(&self) -> impl Iterator<Item = &Column> {
        self.key.iter().chain(self.by_role.iter().flatten())
    }
}

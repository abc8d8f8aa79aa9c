//! The `[budgets]` of a scenario, each one limit that several caches share.

use std::collections::BTreeMap;

use super::PartOutcome;
use super::document::Node;
use super::error::Result;
use crate::Budget;
use crate::sim::engine::Figure;

const MAX_BUDGETS: usize = 100;

#[derive(Default)]
pub(super) struct Budgets(BTreeMap<String, Shared>);

struct Shared {
    budget: Budget,
    /// Whether its members count bytes. `None` until it has one.
    by_size: Option<bool>,
}

impl Budgets {
    pub(super) fn read(tables: &Node) -> Result<Self> {
        if tables.entries()?.len() > MAX_BUDGETS {
            return Err(tables.fault(format_args!("a scenario has at most {MAX_BUDGETS} budgets")));
        }
        let mut budgets = BTreeMap::new();
        for (name, table) in tables.entries()? {
            table.check_name(name)?;
            let capacity = table.fields(&["capacity"])?.require("capacity")?;
            let budget = Budget::new(capacity.count(1..=usize::MAX as u64)? as usize);
            let by_size = None;
            budgets.insert(name.clone(), Shared { budget, by_size });
        }
        Ok(Self(budgets))
    }

    /// The budget whose name `mention` holds. Unlike a store, it is the same one at every mention.
    pub(super) fn join(&mut self, mention: &Node, by_size: bool) -> Result<Budget> {
        if self.0.is_empty() {
            return Err(mention.fault("there is no budget; add [budgets.NAME] with a capacity"));
        }
        let names = Vec::from_iter(self.0.keys().map(|name| (name.as_str(), name)));
        let name = mention.choice(&names)?.clone();
        let shared = self.0.get_mut(&name).expect("the name is one of its keys");
        if *shared.by_size.get_or_insert(by_size) != by_size {
            return Err(mention.fault("the caches of a budget must have the same capacity_unit"));
        }
        Ok(shared.budget.clone())
    }

    /// Those that have members.
    pub(super) fn used(&self) -> impl Iterator<Item = (&String, &Budget)> {
        let used = self.0.iter().filter(|(_, shared)| shared.by_size.is_some());
        used.map(|(name, shared)| (name, &shared.budget))
    }

    pub(super) fn outcomes(&self) -> impl Iterator<Item = PartOutcome> {
        self.used().map(|(name, budget)| PartOutcome {
            name: name.clone(),
            kind: "budget",
            figures: vec![
                ("capacity", Figure::Count(budget.capacity() as u64)),
                ("weight", Figure::Count(budget.weight() as u64)),
            ],
        })
    }
}

//! The report of an advisor.

mod builder_call;
mod evidence;
mod sentences;

use super::Report;
use super::document::Block;
use crate::sim::advice::Advice;

impl Report {
    /// `advice` in a few sentences and a call to paste, with the tables and the plot behind them.
    ///
    /// ```
    /// # use adaptive_cache::sim::{Request, advice::Advisor, report::Report};
    /// let advice = Advisor::new().run([7, 8, 7, 8].map(Request::read))?;
    /// let text = Report::from_advice("Four reads", &advice).to_string();
    /// assert!(text.contains("Give the cache 2 entries"));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn from_advice(title: impl Into<String>, advice: &Advice) -> Self {
        let mut blocks = vec![
            Block::Note(sentences::summary(advice)),
            Block::Chart(evidence::chart(advice)),
        ];
        if !advice.fixed.is_empty() {
            let note = "The plot's best fixed policy is the best at the advised capacity and at half of it.";
            blocks.push(Block::Note(note.to_owned()));
        }
        blocks.extend(evidence::tables(advice).map(|table| Block::Table(table).folded()));
        blocks.push(Block::Verdict(sentences::verdict(advice)));
        blocks.extend(advice.warnings().into_iter().map(Block::Warning));
        blocks.extend(sentences::findings(advice).map(Block::Paragraph));
        blocks.push(Block::Code(advice.builder_call()));
        let title = title.into();
        Self { title, blocks }
    }
}

impl Advice {
    /// Why the advice may not hold: the log is too short, or no cache would do much for it.
    ///
    /// ```
    /// # use adaptive_cache::sim::{Request, advice::Advisor};
    /// let advice = Advisor::new().run([7, 8, 7, 8].map(Request::read))?;
    /// assert!(advice.warnings()[0].contains("too short"));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn warnings(&self) -> Vec<String> {
        sentences::warnings(self)
    }

    /// Rust that builds the recommended cache.
    ///
    /// ```
    /// # use adaptive_cache::sim::{Request, advice::Advisor};
    /// let advice = Advisor::new().run([7, 8, 7, 8].map(Request::read))?;
    /// assert_eq!(advice.builder_call(), "let cache = AdaptiveCache::builder(2).build()?;");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn builder_call(&self) -> String {
        builder_call::of(self)
    }
}

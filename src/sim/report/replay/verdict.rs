//! What a replay comes to, in two sentences.

use super::lineup::{Lineup, is_lru};
use crate::sim::replay::Contender;
use crate::sim::report::document::Block;
use crate::sim::report::measure::{amount, misses_saved, phrase};
use crate::sim::report::numbers::rough_percent;

/// `None` if only Belady played, or there were no reads.
pub(super) fn verdict(lineup: &Lineup<'_>) -> Option<Vec<Block>> {
    let playing = || lineup.contenders.iter().copied();
    let subject = (playing().find(|&other| *other == Contender::Adaptive))
        .or(lineup.best_fixed)
        .or_else(|| playing().find(|&other| *other != Contender::Belady))?;
    let scores = |contender| -> Option<Vec<f64>> {
        let outcomes = lineup.outcomes_of(contender).into_iter();
        outcomes.map(|outcome| lineup.score(outcome)).collect()
    };
    let (outcomes, own) = (lineup.outcomes_of(subject), scores(subject)?);
    let at = |index: usize| amount(outcomes[index].capacity, lineup.results.unit);
    let against = |rival, lead: fn(f64, f64) -> f64| -> Option<Vec<f64>> {
        let pairs = own.iter().zip(scores(rival)?);
        Some(
            pairs
                .map(|(&own, other)| 100.0 * lead(own, other))
                .collect(),
        )
    };

    let who = match subject {
        Contender::Adaptive => "The adaptive cache".to_owned(),
        best if lineup.best_fixed.is_some() => format!("The best policy, {best},"),
        only => format!("The policy {only}"),
    };
    let (verb, first) = phrase(lineup.measure, own[0]);
    let mut sentence = format!("{who} {verb}s {first} at {}", at(0));
    if let [_, .., last] = own[..] {
        sentence += &format!(" and {} at {}", rough_percent(last), at(own.len() - 1));
    }
    if let Some(lru) = playing().find(|&other| is_lru(other) && other != subject) {
        let saved = span(&against(lru, misses_saved)?, "%", ["more", "less"]);
        let saved = saved.map_or("as much as".to_owned(), |saved| format!("{saved} than"));
        sentence += &format!(", and misses {saved} LRU");
    }
    let mut blocks = vec![Block::Verdict(sentence + ".")];

    if let Some(best) = lineup.best_fixed.filter(|&best| best != subject) {
        let leads = against(best, |own, other| own - other)?;
        let lead = span(&leads, "points", ["behind", "ahead of"]);
        let lead = lead.unwrap_or_else(|| "level with".to_owned());
        let overall = if own.len() > 1 { " overall" } else { "" };
        let sentence = format!("It is {lead} {best}, the best fixed policy{overall}.");
        blocks.push(Block::Paragraph(sentence));
    }
    Some(blocks)
}

/// Such as `2.5 to 14.0 % less`, with the words for what is under and over 0. `None` if all are 0.
fn span(values: &[f64], unit: &str, [under, over]: [&str; 2]) -> Option<String> {
    let rounded = || values.iter().map(|value| (value * 10.0).round() / 10.0);
    let (low, high) = (rounded().reduce(f64::min)?, rounded().reduce(f64::max)?);
    let (near, far, word) = match (low < 0.0, high > 0.0) {
        (false, false) => return None,
        (false, true) => (low.abs(), high, over),
        (true, false) => (high.abs(), -low, under),
        (true, true) => {
            return Some(format!(
                "from {:.1} {unit} {under} to {high:.1} {unit} {over}",
                -low
            ));
        }
    };
    Some(match near {
        _ if near == far => format!("{far:.1} {unit} {word}"),
        0.0 => format!("up to {far:.1} {unit} {word}"),
        _ => format!("{near:.1} to {far:.1} {unit} {word}"),
    })
}

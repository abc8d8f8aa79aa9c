//! The parts that generators are built from.

mod chain;
mod curve;
mod magnitude;
mod noise;
mod random;
mod regions;
mod shuffle;
mod source;
mod stack;
mod tree;
mod weights;

pub(super) use chain::{Chain, check_matrix};
pub(super) use curve::Curve;
pub(super) use magnitude::{MAGNITUDES, Magnitude, TAIL_SHAPE};
pub(super) use noise::Noise;
pub(super) use random::{Choice, Random};
pub(super) use regions::Regions;
pub(super) use shuffle::permute;
pub(super) use source::{
    Run, Source, batches, cycle, drawn, gap, keys, read_then_write, runs, source,
};
pub(super) use stack::Stack;
pub(super) use tree::{Tree, check_tree};
pub(super) use weights::{check_total, check_weights};

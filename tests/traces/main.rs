//! Hit counts on the public traces that `docs/hit-ratio.md` lists, against reference counts.

mod adaptive;
mod advice;
mod budget;
mod cells;
mod files;
mod mixes;
mod objectives;
mod pinned;
mod play;
mod sized_cells;
mod weighted;

use std::path::Path;
use std::sync::LazyLock;

use adaptive_cache::sim::trace::TraceFile;

use cells::{Cell, FOLDER};

/// Every cell, loaded once for all the tests.
fn all_cells() -> &'static [Cell] {
    static CELLS: LazyLock<Result<Vec<Cell>, String>> =
        LazyLock::new(|| cells::load(Path::new(FOLDER)).map_err(|error| error.to_string()));
    CELLS.as_ref().unwrap_or_else(|error| panic!("{error}"))
}

fn trace_file(name: &str) -> TraceFile {
    TraceFile::new(Path::new(FOLDER).join(name))
}

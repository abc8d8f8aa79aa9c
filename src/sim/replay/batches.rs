//! Reading requests on one thread while others work on those that came before.

use super::error::ReplayError;
use crate::sim::Request;

/// Long enough to outweigh handing a batch to a thread and warming the processor's caches for
/// another contender; short enough that two batches take ten megabytes.
const BATCH_REQUESTS: usize = 1 << 16;

/// Has the thread pool `take` each batch while this thread reads the next. `check` sees each batch
/// as soon as it is read, on this thread.
pub(crate) fn in_batches(
    requests: impl Iterator<Item = Result<Request, ReplayError>>,
    mut check: impl FnMut(&[Request]) -> Result<(), ReplayError>,
    mut take: impl FnMut(&[Request]) + Send,
) -> Result<(), ReplayError> {
    let mut requests = requests.fuse();
    let mut read = |batch: &mut Vec<Request>| {
        batch.clear();
        for request in requests.by_ref().take(BATCH_REQUESTS) {
            batch.push(request?);
        }
        check(batch)
    };
    let (mut batch, mut next) = (Vec::new(), Vec::new());
    read(&mut batch)?;
    while !batch.is_empty() {
        rayon::in_place_scope(|scope| {
            scope.spawn(|_| take(&batch));
            read(&mut next)
        })?;
        std::mem::swap(&mut batch, &mut next);
    }
    Ok(())
}

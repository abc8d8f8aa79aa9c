//! Reading requests from trace files.

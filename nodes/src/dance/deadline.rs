use std::time::Duration;

/// Results of searches and analyses apply this long after the request, so that a render matches the live run.
pub(super) const DEADLINE: Duration = Duration::from_millis(40);

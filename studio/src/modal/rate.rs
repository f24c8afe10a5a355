/// A model's gains are for this rate.
pub const RATE_HZ: f64 = bunraku_nodes::modal::REFERENCE_RATE_HZ as f64;

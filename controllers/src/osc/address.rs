use super::packet;

/// For a setting that holds an address with no pattern in it.
pub(super) fn check_address(address: &str) -> Result<(), String> {
    let is_reserved = |c: char| c.is_whitespace() || c.is_control() || "#*,?[]{}".contains(c);
    match address.starts_with('/')
        && !address.contains(is_reserved)
        && address.len() <= packet::MAX_ADDRESS_BYTES
    {
        true => Ok(()),
        false => {
            Err("an OSC address starts with / and has no space or any of # * , ? [ ] { }".into())
        }
    }
}

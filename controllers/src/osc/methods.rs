//! What an incoming address stands for in the running show.

use std::collections::HashSet;

use bunraku_engine::session::{Arg, Show};
use bunraku_node::Signal;

use super::osc_in::{Alias, VALUES};
use super::packet::Message;
use super::pattern::{is_pattern, matches};

/// What one message asks for.
#[derive(Default)]
pub struct Request {
    pub sends: Vec<Message>,
    /// Parameters whose values should be sent back.
    pub reads: Vec<String>,
    /// Roughly the work that it took, in plain messages.
    pub cost: usize,
}

/// A parameter's address with no value is a question.
pub fn expand(
    show: &Show,
    (address, args): Message,
    pressed: &mut HashSet<String>,
) -> Result<Request, String> {
    let mut request = Request { cost: 1 + show.nodes.len() / 512, ..Request::default() };
    let fits =
        |own: &str| if is_pattern(&address) { matches(&address, own) } else { own == address };
    for (node, _) in show.published::<Alias>().filter(|(_, alias)| fits(&alias.0)) {
        pass_to_osc_in(pressed, &show.patch.nodes[node].name, &args, &mut request.sends);
    }
    if is_pattern(&address) {
        let (params, inputs) = matching(show, &address);
        request.cost += (show.nodes.len() + params.len()) * (1 + address.len() / 32);
        match args.is_empty() && !params.is_empty() {
            true => request.reads = params,
            false => {
                request.sends.extend(params.into_iter().chain(inputs).map(|it| (it, args.clone())))
            }
        }
        if request.sends.is_empty() && request.reads.is_empty() {
            return Err(format!("nothing matches {address}"));
        }
    } else if request.sends.is_empty() {
        match args.is_empty() && show.stored(&address).is_some() {
            true => request.reads.push(address),
            false => request.sends.push((address, args)),
        }
    }
    Ok(request)
}

/// The addresses of the parameters that `pattern` matches, and of the event inputs.
fn matching(show: &Show, pattern: &str) -> (Vec<String>, Vec<String>) {
    let (mut params, mut inputs) = (Vec::new(), Vec::new());
    let (names, parts) = pattern[1..].rsplit_once('/').unwrap_or_default();
    for node in (0..show.nodes.len()).map(Some).chain([None]) {
        let (name, kind) = (show.patch.name_of(node), show.patch.descriptor_of(node));
        // A wildcard that is meant for nodes must not stop the beat, or switch Link on.
        // A lone one reaches into sub-patches too.
        if node.map_or(names.eq_ignore_ascii_case(name), |_| names == "*" || matches(names, name)) {
            let address = |part: &str| matches(parts, part).then(|| format!("/{name}/{part}"));
            params.extend(kind.params.iter().filter_map(|param| address(&param.name)));
            let ports = kind.inputs.iter().filter(|port| port.signal == Signal::Events);
            inputs.extend(ports.filter_map(|port| address(&port.name)));
        }
    }
    (params, inputs)
}

/// Numbers go to the node's values in turn. It triggers when the first rises from zero, or there
/// is none.
fn pass_to_osc_in(
    pressed: &mut HashSet<String>,
    name: &str,
    args: &[Arg],
    sends: &mut Vec<Message>,
) {
    let mut numbers = args.iter().filter(|arg| matches!(arg, Arg::Number(_))).peekable();
    let velocity = match numbers.peek() {
        Some(Arg::Number(first)) if *first > 0.0 => {
            if pressed.insert(name.into()) {
                first.min(1.0)
            } else {
                0.0
            }
        }
        Some(_) => {
            pressed.remove(name);
            0.0
        }
        _ => 1.0,
    };
    sends.extend(
        VALUES.iter().zip(numbers).map(|(part, it)| (format!("/{name}/{part}"), vec![it.clone()])),
    );
    if velocity > 0.0 {
        sends.push((format!("/{name}/send"), vec![Arg::Number(velocity)]));
    }
}

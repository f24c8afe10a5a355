//! Lays a patch out as a list in which wires run downwards in lanes, like a history of commits.

use bunraku_engine::patch::{Patch, Wire};
use bunraku_node::Signal;

/// Wires that find no lane are left to the text beside the picture.
const MAX_LANES: usize = 24;

pub struct Lanes {
    pub rows: Vec<Row>,
    /// Lanes in the widest row.
    pub count: usize,
}

pub struct Row {
    pub node: usize,
    pub incoming: Vec<Wire>,
    pub outgoing: Vec<Wire>,
    pub cells: Vec<Cell>,
}

#[derive(Clone, Copy, Default)]
pub struct Cell {
    pub glyph: Option<(char, Option<Signal>)>,
    /// The wire that runs on to the next lane.
    pub bridge: Option<Signal>,
}

/// A wire on its way down from a node.
#[derive(Clone, Copy)]
struct Lane {
    from: usize,
    last_row: usize,
    signal: Signal,
}

impl Lanes {
    pub fn new(patch: &Patch) -> Self {
        let blank = |node| Row { node, incoming: vec![], outgoing: vec![], cells: vec![] };
        let mut rows: Vec<_> = (0..patch.nodes.len()).map(blank).collect();
        for &wire in &patch.wires {
            rows[wire.from].outgoing.push(wire);
            rows[wire.to].incoming.push(wire);
        }
        let row_of = rows_of_nodes(&rows);
        rows.sort_by_key(|row| row_of[row.node]);

        let mut lanes: [Option<Lane>; MAX_LANES] = [None; MAX_LANES];
        let mut above = None;
        for (index, row) in rows.iter_mut().enumerate() {
            let onward = row.outgoing.iter().max_by_key(|wire| row_of[wire.to]);
            let onward = onward.filter(|wire| row_of[wire.to] > index).map(|wire| Lane {
                from: row.node,
                last_row: row_of[wire.to],
                signal: patch.nodes[wire.from].descriptor.outputs[wire.output].signal,
            });
            above = row.draw(index, &mut lanes, onward, above);
        }
        Self { count: rows.iter().map(|row| row.cells.len()).max().unwrap_or(0), rows }
    }
}

/// Each node comes straight after what feeds it, which keeps a branch together and lanes few.
fn rows_of_nodes(nodes: &[Row]) -> Vec<usize> {
    let mut row_of = vec![0; nodes.len()];
    let (mut visited, mut next_row) = (vec![false; nodes.len()], 0);
    let ends = nodes.iter().filter(|row| row.outgoing.is_empty());
    for root in ends.chain(nodes) {
        let mut stack = vec![(root.node, 0)];
        while let Some((node, next_wire)) = stack.pop() {
            if next_wire == 0 && std::mem::replace(&mut visited[node], true) {
                continue;
            }
            match nodes[node].incoming.get(next_wire) {
                Some(wire) => stack.extend([(node, next_wire + 1), (wire.from, 0)]),
                None => (row_of[node], next_row) = (next_row, next_row + 1),
            }
        }
    }
    row_of
}

impl Row {
    /// Gives the lane of this row's node. `above` is that of the row before.
    fn draw(
        &mut self,
        index: usize,
        lanes: &mut [Option<Lane>; MAX_LANES],
        onward: Option<Lane>,
        above: Option<usize>,
    ) -> Option<usize> {
        let feeds = |lane: &Lane| self.incoming.iter().any(|wire| wire.from == lane.from);
        let taps: Vec<_> =
            (0..MAX_LANES).filter(|&at| lanes[at].as_ref().is_some_and(feeds)).collect();
        let ends = |at: usize| lanes[at].is_some_and(|lane| lane.last_row == index);
        // Straight under a node that does not feed it, a node would look wired to it.
        let free = (0..MAX_LANES).find(|&at| lanes[at].is_none() && Some(at) != above);
        let own = taps.iter().copied().find(|&at| ends(at)).or(free);

        let width = (0..MAX_LANES).rfind(|&at| lanes[at].is_some() || Some(at) == own);
        self.cells = vec![Cell::default(); width.map_or(0, |last| last + 1)];
        let span =
            own.map(|own| taps.iter().fold((own, own), |(l, r), &at| (l.min(at), r.max(at))));
        for (at, cell) in self.cells.iter_mut().enumerate() {
            let (left, right) =
                span.map_or((false, false), |(l, r)| (l < at && at <= r, l <= at && at < r));
            // A stretch of wire takes the colour of the nearest tap that it carries.
            let carried = match Some(at) < own {
                true => taps.iter().rfind(|&&tap| tap <= at),
                false => taps.iter().find(|&&tap| tap > at),
            };
            let carried = carried.and_then(|&tap| lanes[tap]).map(|lane| lane.signal);
            cell.bridge = carried.filter(|_| right);
            let signal = lanes[at].map(|lane| lane.signal);
            cell.glyph = match (taps.contains(&at), ends(at), left, right) {
                _ if Some(at) == own => Some(('●', onward.map(|lane| lane.signal))),
                (true, true, true, true) => Some(('┴', signal)),
                (true, true, true, false) => Some(('╯', signal)),
                (true, true, false, _) => Some(('╰', signal)),
                (true, false, true, true) => Some(('┼', signal)),
                (true, false, true, false) => Some(('┤', signal)),
                (true, false, false, _) => Some(('├', signal)),
                _ if signal.is_some() => Some(('│', signal)),
                _ => cell.bridge.map(|_| ('─', carried)),
            };
        }
        *lanes = lanes.map(|lane| lane.filter(|lane| lane.last_row != index));
        if let Some(own) = own {
            lanes[own] = onward;
        }
        own
    }
}

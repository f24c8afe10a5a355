//! The order in which written bars are played.

pub(super) const MAX_BARS: usize = 20_000;

/// The signs on one bar.
#[derive(Clone, Default)]
pub(super) struct Signs {
    pub starts_repeat: bool,
    /// How often the passage that ends here is played in all.
    pub repeats: Option<u32>,
    /// The passes that play it, if it is in a numbered ending.
    pub ending: Vec<u32>,
    pub is_segno: bool,
    pub is_coda: bool,
    pub da_capo: bool,
    pub dal_segno: bool,
    pub to_coda: bool,
    pub fine: bool,
}

/// The bars by their places. After a da capo or dal segno, repeats are not taken again until the coda.
pub(super) fn unfold(bars: &[Signs]) -> Result<Vec<usize>, String> {
    // For each bar in a run of numbered endings, the highest number of the run.
    let mut last_ending = Vec::new();
    for run in bars.chunk_by(|a, b| a.ending.is_empty() == b.ending.is_empty()) {
        let highest = run.iter().flat_map(|it| &it.ending).max().copied().unwrap_or(1);
        last_ending.extend(run.iter().map(|_| highest));
    }
    let [segno, coda] =
        [bars.iter().position(|it| it.is_segno), bars.iter().rposition(|it| it.is_coda)];
    let (mut order, mut at, mut start, mut pass, mut has_returned) = (Vec::new(), 0, 0, 1, false);
    let mut is_in_coda = false;
    for _ in 0..=4 * MAX_BARS {
        let Some(bar) = bars.get(at).filter(|_| order.len() <= MAX_BARS) else { break };
        let follows_endings = at > 0 && bar.ending.is_empty() && !bars[at - 1].ending.is_empty();
        if at != start && (bar.starts_repeat || follows_endings) {
            (start, pass) = (at, 1);
        }
        at += 1;
        let wanted = if has_returned { last_ending[at - 1] } else { pass };
        if !bar.ending.is_empty() && !bar.ending.contains(&wanted) {
            continue;
        }
        order.push(at - 1);
        let times = bar.repeats.filter(|_| !has_returned);
        if times.is_some_and(|it| pass < it || !bar.ending.is_empty()) {
            (at, pass) = (start, pass + 1);
        } else if has_returned && bar.fine {
            return Ok(order);
        } else if let Some(coda) = coda.filter(|it| has_returned && bar.to_coda && *it >= at) {
            (at, start, pass, has_returned, is_in_coda) = (coda, coda, 1, false, true);
        } else if !has_returned && !is_in_coda && (bar.da_capo || bar.dal_segno) {
            (at, has_returned) = (segno.filter(|_| bar.dal_segno).unwrap_or(0), true);
        } else if times.is_some() {
            (start, pass) = (at, 1);
        }
    }
    match at >= bars.len() && order.len() <= MAX_BARS {
        true => Ok(order),
        false => Err(format!("this has more than the limit of {MAX_BARS} bars, with its repeats")),
    }
}

/// Which verse, from 0, is sung at each place of `order`.
pub(super) fn verses(bars: &[Signs], order: &[usize]) -> Vec<usize> {
    let (mut visits, mut verse, mut last) = (vec![0; bars.len()], 0, 0);
    let verse_of = |&at: &usize| {
        // An ending is played less often than the verse that leads to it.
        let starts_afresh = at <= std::mem::replace(&mut last, at)
            || (visits[at] == 0 && bars[at].ending.is_empty());
        verse = if starts_afresh { visits[at] } else { verse.max(visits[at]) };
        visits[at] += 1;
        verse
    };
    order.iter().map(verse_of).collect()
}

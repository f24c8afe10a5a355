//! Learn: from a control that is moved to the edits that bind it.

mod classify;

use std::time::{Duration, Instant};

use bunraku_engine::extension::ShowAccess;
use bunraku_engine::patch::{Edit, Patch};
use bunraku_engine::session::Remote;
use bunraku_formats::ron::string_literal;

use super::controller::for_controllers;
use super::layout::Layout;
use super::names::Form;
use super::{bind, node, raw};

/// A move is over after such a pause, or has been heard for long enough.
const PAUSE: Duration = Duration::from_millis(300);
const LONGEST: Duration = Duration::from_millis(1500);
const MAX_MESSAGES: usize = 1024;

pub(crate) struct MidiLearn {
    target: String,
    /// With each message, its port in lower case and its time.
    heard: Vec<(String, [u8; 3], Instant)>,
}

/// A control's key and form, and whether a profile gave it that name.
type Found = (String, Form, bool);

impl MidiLearn {
    pub fn new(target: &str) -> Self {
        Self { target: target.into(), heard: Vec::new() }
    }

    pub fn hear(&mut self, port: &str, bytes: [u8; 3], at: Instant) {
        // What was left undecided before a long pause was not the performer's answer.
        if self.heard.last().is_some_and(|last| at - last.2 > 2 * LONGEST) {
            self.heard.clear();
        }
        if self.heard.len() < MAX_MESSAGES && classify::is_bindable(bytes) {
            self.heard.push((port.into(), bytes, at));
        }
    }

    pub fn conclude(&self, remote: &Remote, now: Instant) -> Option<(String, Vec<Edit>)> {
        if now - self.heard.last()?.2 < PAUSE && now - self.heard[0].2 < LONGEST {
            return None;
        }
        let port = classify::commonest(self.heard.iter().map(|it| it.0.as_str()))?;
        let messages: Vec<_> = self.heard.iter().filter(|it| it.0 == port).map(|it| it.1).collect();

        // The node that names the control; else a new one that would; else any that hears it.
        let mut candidates = Vec::new();
        for_controllers(remote, |controller, out| {
            // Only the outermost file is edited.
            let def = &out.show().patch.nodes[out.node()];
            let found = find(&controller.layout, port, &messages).filter(|_| !def.is_nested());
            candidates.extend(found.map(|it| (Some(def.name.clone()), it)));
        });
        candidates.extend(find(&Layout::automatic(), port, &messages).map(|it| (None, it)));
        let (node, (key, form, _)) = candidates.into_iter().min_by_key(|(_, found)| !found.2)?;

        let patch = &remote.show().patch;
        let fault = patch.target(&self.target).map_or_else(Some, |it| bind::misfit(form, &it));
        Some(match fault {
            Some(cause) => (format!("{key} was not bound: {cause}"), Vec::new()),
            None => {
                let line = format!("{key}, {}, now works {}", form.noun(), self.target);
                (line, self.edits(patch, node, key))
            }
        })
    }

    fn edits(&self, patch: &Patch, node: Option<String>, key: String) -> Vec<Edit> {
        let mut edits = Vec::new();
        let node = node.unwrap_or_else(|| {
            let mut names = ["dj".to_string()].into_iter().chain((2..).map(|it| format!("dj{it}")));
            let key = names.find(|name| patch.find(name).is_none()).unwrap_or_default();
            let value = format!("{}()", node::KIND.name);
            edits.push(Edit { path: vec!["nodes".into()], key: key.clone(), value });
            key
        });
        let path = vec!["nodes".into(), node, "bind".into()];
        edits.push(Edit { path, key, value: string_literal(&self.target) });
        edits
    }
}

fn find(layout: &Layout, port: &str, messages: &[[u8; 3]]) -> Option<Found> {
    let Some(profile) = layout.profile_of(port) else {
        return find_raw(messages).filter(|_| layout.hears(port));
    };
    let named = classify::named(profile, messages).map(|(key, form)| (key, form, true));
    let unknown: Vec<_> = messages.iter().copied().filter(|it| !profile.knows(*it)).collect();
    named.or_else(|| find_raw(&unknown))
}

fn find_raw(messages: &[[u8; 3]]) -> Option<Found> {
    let control = raw::control(&classify::raw_key(messages)?).ok()?;
    Some((control.name, control.form, false))
}

//! What the UI writes into the patch: scenes and learned bindings.

use std::collections::BTreeSet;

use bunraku_engine::controls::TEMPO;
use bunraku_engine::log::Severity;
use bunraku_engine::patch::Edit;
use bunraku_engine::session::Show;

use crate::app::App;

impl App<'_> {
    /// Starts to listen for a control to bind to the selected parameter, or gives up.
    pub fn learn(&mut self, listens: bool) {
        let target = self.selected().filter(|_| listens);
        self.learning = target.map(|(name, param, _)| format!("{name}.{}", param.name));
        self.learner.listen_for(self.learning.as_deref());
    }

    pub fn save_what_is_learned(&mut self) {
        if let Some((what, edits)) = self.learning.as_ref().and_then(|_| self.learner.learned()) {
            self.learn(false);
            if edits.is_empty() {
                self.say(Severity::Warning, &what)
            } else {
                self.save(&what, &edits)
            }
        }
    }

    pub fn save_scene(&mut self, name: &str) {
        match &scene(&self.show, name)[..] {
            [] => {
                self.say(Severity::Warning, "everything is as in the patch; turn something first")
            }
            edits => self.save(&format!("scene \"{name}\""), edits),
        }
    }

    fn save(&mut self, what: &str, edits: &[Edit]) {
        match self.live.files().edit(edits) {
            Ok(()) => self.say(Severity::Info, &format!("saved {what}")),
            Err(cause) => self.say(Severity::Error, &format!("{what} was not saved: {cause}")),
        }
    }
}

/// Whatever differs from the patch, and whatever any scene sets, so that recalling this one undoes
/// the others.
fn scene(show: &Show, name: &str) -> Vec<Edit> {
    let patch = &show.patch;
    let mut values: BTreeSet<_> = patch
        .scenes
        .iter()
        .flat_map(|it| &it.values)
        .map(|&(node, param, _)| (Some(node), param))
        .collect();
    for (node, def) in patch.nodes.iter().enumerate() {
        let is_turned = |&param: &usize| show.meter(Some(node)).stored(param) != def.values[param];
        values.extend((0..def.values.len()).filter(is_turned).map(|param| (Some(node), param)));
    }
    if show.meter(None).stored(TEMPO) != patch.tempo_bpm
        || patch.scenes.iter().any(|it| it.tempo_bpm.is_some())
    {
        values.insert((None, TEMPO));
    }
    // Value by value, so that a scene that is saved over keeps its comments and how it comes in.
    let mut path = vec!["scenes".to_string(), name.into()];
    path.extend(
        patch.find_scene(name).is_ok_and(|it| patch.scenes[it].is_long_form).then(|| "set".into()),
    );
    let edit = |(node, index): (Option<usize>, usize)| {
        let param = &patch.descriptor_of(node).params[index];
        let key = format!("{}.{}", patch.name_of(node), param.name);
        Edit { path: path.clone(), key, value: param.spell(show.meter(node).stored(index)) }
    };
    values.into_iter().map(edit).collect()
}

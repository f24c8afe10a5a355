//! A button that is down ends what it started, whatever changes under it.

use super::*;

const PAD: &str =
    r#""deck1.pad1": (to: "organ", key: 60), "shift+deck1.pad1": (to: "organ", key: 72)"#;

#[test]
fn a_change_of_layer_leaves_no_note_on() {
    let mut dj = DjPatch::new(PAD);
    for (down, up) in [
        ("97 00 7F, 90 3F 7F", "98 00 00, 90 3F 00"),
        ("90 3F 7F, 98 00 7F, 90 3F 00", "97 00 00"),
        ("97 00 7F, 98 00 7F", "98 00 00"),
    ] {
        assert!(dj.ddj(down).sounds() && !dj.ddj(up).sounds(), "{down}");
    }
}

#[test]
fn a_note_lasts_through_the_loss_of_its_binding_until_the_pad_is_let_go() {
    let mut dj = DjPatch::new(PAD);
    dj.ddj("97 00 7F").engine.reload(&binding(""));
    assert!(dj.sounds() && !dj.ddj("97 00 00").sounds());
}

#[test]
fn a_note_ends_when_its_release_could_no_longer_be_heard() {
    for (port, press, successor) in [
        (DDJ, "97 00 7F", "other: Controller()"),
        (DDJ, "97 00 7F", "dj: Gain()"),
        (DDJ, "97 00 7F", r#"dj: Controller(port: "korg")"#),
        (DDJ, "97 00 7F", r#"dj: Controller(profile: "inpulse-200", port: "ddj")"#),
        ("pads", "99 24 7F", "dj: Controller()"),
    ] {
        let mut dj = DjPatch::new(&format!(r#"{PAD}, "note 10 36": (to: "organ", key: 36)"#));
        assert!(dj.hears(port, press).sounds());
        dj.engine.reload(&patch_with(successor));
        assert!(!dj.sounds(), "{successor}");
    }
}

#[test]
fn a_closed_fader_stays_closed_while_its_node_is_rebuilt() {
    let show = |port| {
        let nodes = format!("dj: Controller(port: {port:?}), tone: Sine()");
        patch(&nodes, "dj.deck1.volume -> tone.gain; tone -> out")
    };
    let mut engine = Offline::from_text(&registry(), &show(""), RATE as u32);
    engine.send("/dj/deck1.volume 0");
    assert_eq!(peak(&engine.hear(0.1)), 0.0);
    assert_eq!(engine.reload(&show("ddj")).built, 1);
    assert_eq!(peak(&engine.hear(0.1)), 0.0);
}

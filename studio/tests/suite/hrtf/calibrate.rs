//! A session in a real terminal.

use super::SESSION;
use crate::Folder;
use crate::tmux::Tmux;

fn scores(folder: &Folder, name: &str) -> String {
    let text = folder.text(name);
    text.split("score: ").skip(1).map(|rest| &rest[..1]).collect()
}

/// The line that names the sound and its route.
fn question(screen: &str) -> &str {
    screen.lines().find(|line| line.contains(", from ")).unwrap()
}

#[test]
fn a_listener_answers_undoes_loses_the_terminal_and_goes_on() {
    let folder = Folder::new();
    let tmux = Tmux::open(&folder);
    tmux.start("hrtf calibrate me.ron");
    let screen = tmux.press("", "press space");
    assert!(
        screen.contains("From above")
            && screen.contains("From the side")
            && screen.contains("pair 1 of")
    );
    tmux.press("u", "no answer to take back");
    tmux.press("a 1", "Hear both versions first");
    // After A, B follows by itself, and shows in the pictures.
    tmux.press("Space", "pair 1 of");
    tmux.wait_for("B to play", |screen| screen.matches(" B ").count() == 3);
    let second = tmux.press("2", "pair 2 of");
    assert_eq!(scores(&folder, "me.ron"), "2");
    let after_one = folder.bytes("me.ron");

    // A key that repeats answers once.
    tmux.press("b 5 5 5", "Hear both versions first");
    assert_eq!(scores(&folder, "me.ron"), "25");
    assert_eq!(question(&tmux.press("u", "Taken back: B, clearly")), question(&second));
    assert!(folder.bytes("me.ron") == after_one);
    let third = tmux.press("B ４", "pair 3 of");

    tmux.run(&["respawn-pane", "-k", "sh"]);
    tmux.start("hrtf calibrate me.ron");
    assert_eq!(question(&tmux.press("", "press space")), question(&third));
    let screen = tmux.press("a b 3 q", "status 0");
    assert!(screen.contains("hrtf export me.ron -o me.sofa") && scores(&folder, "me.ron") == "243");
    assert!(folder.hrtf("export me.ron --delay-apart -o me.sofa").contains("with 3 answers"));
}

#[test]
fn answers_that_cannot_be_saved_are_kept_until_they_can() {
    let folder = Folder::new();
    let before = scores(folder.write("stick/my ears.ron", SESSION), "stick/my ears.ron");
    let tmux = Tmux::open(&folder);
    tmux.start("hrtf calibrate 'stick/my ears.ron'");
    tmux.press("", "press space");
    std::fs::rename(folder.path("stick"), folder.path("away")).unwrap();
    tmux.press("a b 1", "NOT SAVED: cannot be written: its folder does not exist");
    std::fs::rename(folder.path("away"), folder.path("stick")).unwrap();
    assert!(tmux.press("C-c", "status 0").contains("calibrate 'stick/my ears.ron'"));
    assert_eq!(scores(&folder, "stick/my ears.ron"), before + "1");
}

//! The command line, with no device.

use std::fs;

use crate::support::measure::{cents, key_hz, peak, pitch, rms};
use crate::support::{Folder, RATE, json_lines, patch, ran, registry};

#[test]
fn exit_statuses_tell_bad_input_from_wrong_usage() {
    let folder = Folder::new();
    folder.write("p.ron", patch("", ""));
    for usage in [
        "",
        "play",
        "render p.ron",
        "render p.ron -o o.wav --seconds -1",
        "render p.ron -o o.wav --rate 1",
        "run",
    ] {
        assert_eq!(folder.run(usage).code, 2, "{usage}");
    }
    for (args, cause) in [
        ("check gone.ron", "gone.ron: there is no such file"),
        ("run gone.ron --host none", "gone.ron: there is no such file"),
        ("run p.ron --host jak", "did you mean \"JACK\"?"),
        ("demo lantern", "did you mean \"lanterns\"?"),
        ("nodes Modl", "did you mean \"Modal\"?"),
        ("render p.ron -o no/o.wav", "no/o.wav: cannot be written: its folder does not exist"),
        ("render p.ron -o p.ron", "p.ron: is in use by this command"),
        ("render p.ron -o o.wav --trace ./o.wav", "o.wav: is in use by this command"),
        ("run p.ron --host none --trace p.ron", "p.ron: is in use by this command"),
        ("render p.ron -o o.flac --channels 9", "FLAC has at most 8 channels"),
        ("render p.ron -o o.wav --midi p.ron", "p.ron: "),
        ("render p.ron -o o.wav --input p.ron", "p.ron: "),
    ] {
        folder.run(args).fails_with(cause);
    }
    let left =
        fs::read_dir(folder.path("")).unwrap().flatten().filter(|it| it.file_name() != ".state");
    assert_eq!(left.count(), 1, "a failure leaves no file");
}

#[test]
fn render_writes_float_stereo_at_48_khz_and_repeats_exactly() {
    let folder = Folder::new();
    folder
        .write("p.ron", patch("tone: Sine(), hiss: Noise(gain: 0.01)", "tone -> out; hiss -> out"));
    for name in ["a.wav", "b.wav"] {
        folder.run(&format!("render p.ron -o {name} --seconds 1.0001")).ok();
    }
    assert!(fs::read(folder.path("a.wav")).unwrap() == fs::read(folder.path("b.wav")).unwrap());
    let sox = ran(folder.command("soxi", "a.wav")).ok().out;
    for fact in ["Channels       : 2", "48000", "= 48005 samples", "32-bit Floating Point"] {
        assert!(sox.contains(fact), "{sox}");
    }
    folder.run("render p.ron -o c.wav --seconds 1 --rate 44100 --channels 4").ok();
    let (rate_hz, channels) = folder.wav("c.wav");
    assert_eq!((rate_hz, channels.len(), channels[0].len()), (44_100, 4, 44_100));
    assert!((pitch(&channels[1], 44_100.0) - 440.0).abs() < 0.01);
}

#[test]
fn a_midi_file_feeds_every_midi_in_and_is_rendered_with_its_tail() {
    let folder = Folder::new();
    let track = [0, 0x90, 48, 100, 0, 0x90, 76, 100, 0x83, 0x40, 0xFF, 0x2F, 0];
    folder
        .write("song.mid", [b"MThd\0\0\0\x06\0\0\0\x01\0\xE0MTrk\0\0\0\x0D", &track[..]].concat());
    let nodes = "low: MidiIn(high: 59, port: \"other\"), high: MidiIn(low: 60), a: Fm(index: 0), b: Fm(index: 0),
        left: Pan(pan: -1), right: Pan(pan: 1)";
    folder.write("p.ron", patch(nodes, "low -> a -> left -> out; high -> b -> right -> out"));
    folder.run("render p.ron --midi song.mid -o out.wav").ok();
    for (channel, key) in folder.wav("out.wav").1.iter().zip([48, 76]) {
        assert!(cents(pitch(&channel[..RATE], 48e3), key_hz(key)).abs() < 1.0);
        assert!((2 * RATE..3 * RATE).contains(&channel.len()) && peak(&channel[2 * RATE..]) == 0.0);
    }
}

#[test]
fn an_audio_file_feeds_audio_in() {
    let folder = Folder::new();
    ran(folder.command("sox", "-n -r 22050 -c 1 in.flac synth 1 sine 700 gain -12")).ok();
    folder.write("p.ron", patch("mic: AudioIn()", "mic -> out"));
    folder.run("render p.ron --input in.flac -o out.wav").ok();
    let channels = folder.wav("out.wav").1;
    assert!(channels[0] == channels[1] && (pitch(&channels[0][..RATE], 48e3) - 700.0).abs() < 0.01);
    assert!((rms(&channels[0][..RATE]) - 0.251 / 2f64.sqrt()).abs() < 0.002);
}

#[test]
fn new_makes_a_show_that_plays_and_never_overwrites() {
    let folder = Folder::new();
    folder.run("new gig").ok();
    folder.run("render gig/show.ron -o out.wav --seconds 4").ok();
    assert!((0.05..0.708).contains(&peak(&folder.left("out.wav"))));
    folder.write("gig/show.ron", "mine");
    folder.run("new gig").fails_with("exists already");
    assert_eq!(folder.read("gig/show.ron"), "mine");
}

#[test]
fn nodes_describes_every_kind() {
    let folder = Folder::new();
    let list = folder.run("nodes").ok().out;
    let json: serde_json::Value =
        serde_json::from_str(&folder.run("nodes --json").ok().out).unwrap();
    for kind in registry().all() {
        assert!(list.contains(kind.summary()));
        assert!(json.as_array().unwrap().iter().any(|entry| entry["name"] == kind.name));
    }
    let sine: serde_json::Value =
        serde_json::from_str(&folder.run("nodes sine --json").ok().out).unwrap();
    assert_eq!(
        (&sine["params"][0]["name"], &sine["params"][0]["unit"]),
        (&"hz".into(), &"Hz".into())
    );
}

#[test]
fn with_no_terminal_and_no_device_the_demo_saves_one_pass() {
    let folder = Folder::new();
    let ran = folder.run("demo --host none").ok();
    assert!(
        ran.err.contains("no sound device") && ran.out.contains("bar 3 "),
        "{}{}",
        ran.out,
        ran.err
    );
    let heard = folder.left("demo.wav");
    assert!((60 * RATE..120 * RATE).contains(&heard.len()));
    assert!((0.3..0.708).contains(&peak(&heard)), "it must be loud, yet clear of the limiter");
    assert!(heard.chunks_exact(2 * RATE).all(|part| rms(part) > 1e-4));
    assert!(peak(&heard[heard.len() - 480..]) < 0.005, "it must end quietly");
}

#[test]
fn with_no_device_run_keeps_time_silently_and_says_so() {
    let folder = Folder::new();
    folder.write("p.ron", patch("", ""));
    let started = std::time::Instant::now();
    let ran = folder.run("run p.ron --host jack --seconds 1.5").ok();
    assert!(started.elapsed().as_secs_f64() >= 1.5);
    assert!(
        ran.err.contains("no sound device (JACK: no server is running); keeping time silently"),
        "{}",
        ran.err
    );
    assert!(ran.out.contains("120.0 BPM") && ran.out.contains("silent"), "{}", ran.out);
}

#[test]
fn lyrics_prints_the_keys_and_writes_a_file_that_sings_them() {
    let folder = Folder::new();
    folder.write("song.txt", "キャット は\r\nsayōnara");
    let out = folder.run("lyrics song.txt --midi song.mid --pitch 64 --tempo 120").ok().out;
    assert!(
        out.contains("      きゃっと わ\n      a     o  a\n") && out.contains("8 morae"),
        "{out}"
    );
    folder.write(
        "p.ron",
        patch("keys: MidiIn(), words: Lyrics(file: \"song.txt\")", "keys -> words"),
    );
    let sung =
        json_lines(&folder.run("render p.ron --midi song.mid --watch words.syllables").ok().out);
    let vowels: String = sung.iter().map(|line| line["value"]["vowel"].as_str().unwrap()).collect();
    assert_eq!(
        (&*vowels, &sung[0]["value"]["text"], &sung[3]["time"]),
        ("aoaaooaa", &"きゃ".into(), &2.0.into())
    );
    folder.run("lyrics song.txt --midi song.txt").fails_with("is in use by this command");
}

#[test]
fn every_demo_plays_clear_of_the_limiter_and_the_song_sings_all_its_words_twice_over() {
    let folder = Folder::new();
    for name in ["lanterns", "draw", "rub", "dj", "dance", "space", "sing", "object"] {
        folder.run(&format!("demo {name} --host none")).ok();
        assert!((0.1..0.708).contains(&peak(&folder.left("demo.wav"))), "{name}");
    }
    folder.write("p.ron", include_str!("../../patches/sing.ron"));
    let sung = json_lines(
        &folder.run("render p.ron --seconds 114 --rate 8000 --watch lyrics.syllables").ok().out,
    );
    let sung: String = sung.iter().map(|line| line["value"]["text"].as_str().unwrap()).collect();
    let written = include_str!("../../nodes/src/voice/lyrics/tomoshibi.txt")
        .lines()
        .skip(1)
        .collect::<String>();
    assert_eq!(sung, written.replace("《わ》", "").replace(' ', "").repeat(2));
}

#[test]
#[cfg(unix)]
fn the_completions_complete_in_bash() {
    let folder = Folder::new();
    folder.write("script", folder.run("completions bash").ok().out);
    let mut bash = folder.command("bash", "-c");
    bash.arg(". ./script; COMP_WORDS=(bunraku run --rec); COMP_CWORD=2; _bunraku bunraku --rec run; echo ${COMPREPLY[*]}");
    assert_eq!(crate::support::ran(bash).ok().out, "--record-audio --record\n");
    assert!(folder.run("completions zsh").ok().out.starts_with("#compdef bunraku"));
}

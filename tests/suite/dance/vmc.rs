//! `VmcOut`, decoded by liblo and rebuilt as a Unity receiver would.

use std::collections::HashMap;
use std::net::UdpSocket;
use std::time::Duration;

use nalgebra::{Isometry3, Quaternion, UnitQuaternion};
use nix::sys::signal::Signal;

use super::*;
use crate::support::osc::{message, oscdump};
use crate::support::process::Running;
use crate::support::{Folder, json_lines};

/// Unity's chains of bones, each from its parent.
const CHAINS: [&str; 3] = [
    "Hips Spine Chest UpperChest Neck Head",
    "Hips <UpperLeg <LowerLeg <Foot <Toes",
    "UpperChest <Shoulder <UpperArm <LowerArm <Hand",
];

pub struct Received {
    pub bones: HashMap<String, Isometry3<f64>>,
    /// In the trace's space.
    pub rebuilt: Body,
    pub traced: Body,
}

fn rebuild(bones: &HashMap<String, Isometry3<f64>>) -> Body {
    let mut world = HashMap::from([("hips".to_string(), bones["Hips"])]);
    for chain in
        ["Left", "Right"].into_iter().flat_map(|side| CHAINS.map(|it| it.replace('<', side)))
    {
        for pair in Vec::from_iter(chain.split(' ')).windows(2) {
            let placed = world[&pair[0].to_lowercase()]
                * bones.get(pair[1]).unwrap_or(&Isometry3::identity());
            world.insert(pair[1].to_lowercase(), placed);
        }
    }
    // A Unity character faces +Z with its left hand at -X.
    Body(JOINTS.map(|name| {
        world[&name.to_lowercase()].translation.vector.component_mul(&Point::new(-1.0, 1.0, 1.0))
    }))
}

/// About two seconds of a live show, passed on to `oscdump` datagram by datagram.
pub fn receive(folder: &Folder, fields: &str) -> Vec<Received> {
    let ((dump, port), socket) = (oscdump(folder), UdpSocket::bind("127.0.0.1:0").unwrap());
    socket.set_read_timeout(Some(Duration::from_secs(30))).unwrap();
    let nodes = format!(
        "a: DanceDeck(clips: \"disco\"), vmc: VmcOut(to: \"{}\", {fields})",
        socket.local_addr().unwrap()
    );
    folder.write("p.ron", patch(&nodes, "a -> vmc"));
    let run = Running::start(folder, "bunraku", "run p.ron --host none --watch a.pose --trace t");
    let (mut datagram, mut frames) = ([0; 65_536], 0);
    while frames < 120 {
        let length = socket.recv(&mut datagram).unwrap();
        assert!(length <= 1472);
        frames += datagram[..length].windows(10).filter(|it| *it == b"/VMC/Ext/T").count();
        socket.send_to(&datagram[..length], ("127.0.0.1", port)).unwrap();
    }
    assert_eq!(run.end(Signal::SIGTERM), Some(0));
    crate::support::process::eventually(|| {
        socket.send_to(&message("/end", &[]), ("127.0.0.1", port)).unwrap();
        dump.output().contains("/end").then_some(()).ok_or("no end".into())
    });
    let (output, trace) = (dump.output(), json_lines(&folder.read("t")));
    let frames = Vec::from_iter(output.split("/VMC/Ext/T f ").skip(1));
    let bones = |frame: &str| -> HashMap<_, _> {
        let bone = |line: &str| {
            let (name, numbers) =
                line.split_once("/VMC/Ext/Bone/Pos sfffffff \"")?.1.split_once("\" ")?;
            let n = Vec::from_iter(numbers.split(' ').map(|it| it.parse::<f64>().unwrap()));
            let turn = UnitQuaternion::new_normalize(Quaternion::new(n[6], n[3], n[4], n[5]));
            Some((
                name.to_string(),
                Isometry3::from_parts(Point::new(n[0], n[1], n[2]).into(), turn),
            ))
        };
        frame.lines().filter_map(bone).collect()
    };
    assert!(
        output.contains("/VMC/Ext/OK i 1")
            && output.contains("/VMC/Ext/Root/Pos sfffffff \"root\"")
    );
    // A busy machine may drop datagrams, so only frames that came whole and in turn are judged.
    let number = |frame: &str| frame.lines().next().unwrap().parse::<f64>().unwrap() * 60.0;
    let whole = frames.iter().map(|it| bones(it).len()).max().unwrap();
    let pairs = frames.windows(2).filter(|it| {
        (number(it[1]) - number(it[0]) - 1.0).abs() < 1e-3 && bones(it[0]).len() == whole
    });
    let received = Vec::from_iter(pairs.map(|pair| {
        let bones = bones(pair[0]);
        Received {
            rebuilt: rebuild(&bones),
            traced: Body::of(&trace[number(pair[0]).round() as usize]),
            bones,
        }
    }));
    assert!(received.len() > 60);
    received
}

#[test]
fn an_outside_decoder_rebuilds_the_pose() {
    let frames = receive(&Folder::new(), "");
    let worst = most(frames.iter().map(|it| it.rebuilt.gap(&it.traced)));
    println!("at worst {:.3} mm", 1000.0 * worst);
    assert!(worst < 1e-4);
    let bones = &frames[0].bones;
    assert!(
        bones.len() == 55
            && bones.contains_key("LeftThumbIntermediate")
            && bones["LeftLowerArm"].translation.x < -0.2
    );
    // It is the right hand that points at the ceiling.
    assert!(
        most(frames.iter().map(|it| it.rebuilt["rightHand"].y - it.rebuilt["leftHand"].y)) > 0.6
    );
}

#[test]
fn an_avatar_gets_its_own_offsets_and_rest_rotations() {
    for version in [None, Some(0), Some(1)] {
        let folder = Folder::new();
        folder.write("me.vrm", samples::glb(version, "LINEAR", &[], &[]));
        for Received { bones, rebuilt, traced } in receive(&folder, "avatar: \"me.vrm\"") {
            assert!(bones.len() == 21 && most(rebuilt.limb_degrees(&traced)) < 0.05, "{version:?}");
            assert!(
                ((rebuilt["leftLowerArm"] - rebuilt["leftUpperArm"]).norm() - 0.31).abs() < 1e-4
            );
            assert!((rebuilt["hips"] * 0.95 - traced["hips"]).norm() < 1e-4);
        }
    }
    let folder = Folder::new();
    folder
        .write("me.vrm", "{\"nodes\": [{}]}")
        .write("p.ron", patch("vmc: VmcOut(avatar: \"me.vrm\")", ""));
    folder.run("check p.ron").fails_with("me.vrm: its hips and legs cannot be told");
}

/// Two senders in one show: however busy the machine, the later one is behind by its offset.
#[test]
fn the_offset_holds_frames_back() {
    let (folder, socket) = (Folder::new(), UdpSocket::bind("127.0.0.1:0").unwrap());
    socket.set_read_timeout(Some(Duration::from_secs(30))).unwrap();
    let to = socket.local_addr().unwrap();
    let nodes = format!(
        "a: DanceDeck(), now: VmcOut(to: \"{to}\"), late: VmcOut(to: \"{to}\", offset: 500)"
    );
    folder.write("p.ron", patch(&nodes, "a -> now; a -> late"));
    let _run = Running::start(&folder, "bunraku", "run p.ron --host none");
    let (mut datagram, mut newest, mut lags) = ([0; 2048], HashMap::new(), Vec::new());
    while lags.len() < 200 {
        let (length, sender) = socket.recv_from(&mut datagram).unwrap();
        if let Some(at) = datagram[..length].windows(10).position(|it| it == b"/VMC/Ext/T") {
            newest
                .insert(sender, f32::from_be_bytes(datagram[at + 16..at + 20].try_into().unwrap()));
            if let [a, b] = Vec::from_iter(newest.values())[..] {
                lags.push((a - b).abs());
            }
        }
    }
    lags.sort_by(f32::total_cmp);
    assert!((lags[100] - 0.5).abs() < 0.04, "{lags:?}");
}

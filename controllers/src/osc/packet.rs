//! A datagram to groups of messages. Size and nesting are bounded here, before rosc sees anything.

use bunraku_engine::session::Arg;
use rosc::{OscPacket, OscType};

pub const MAX_BYTES: usize = 16 << 10;
pub const MAX_ADDRESS_BYTES: usize = 512;
const MAX_DEPTH: usize = 8;
const BUNDLE: &[u8] = b"#bundle\0";

pub type Message = (String, Vec<Arg>);

/// Messages that belong together.
#[derive(Debug, PartialEq)]
pub struct Group {
    /// Seconds since 1900 in 32.32 fixed point, or `None` for now.
    pub time_tag: Option<u64>,
    pub messages: Vec<Message>,
}

/// A packet with any fault is refused whole.
pub fn read(bytes: &[u8]) -> Result<Vec<Group>, &'static str> {
    if bytes.len() > MAX_BYTES {
        return Err("it is larger than 16 KiB");
    }
    let mut groups = Vec::new();
    element(bytes, None, 0, &mut groups)?;
    Ok(groups)
}

fn element(
    bytes: &[u8],
    time_tag: Option<u64>,
    depth: usize,
    groups: &mut Vec<Group>,
) -> Result<(), &'static str> {
    const CUT: &str = "a bundle in it is cut short";
    let Some(bundle) = bytes.strip_prefix(BUNDLE) else {
        let message = message(bytes)?;
        match groups.iter_mut().find(|group| group.time_tag == time_tag) {
            Some(group) => group.messages.push(message),
            None => groups.push(Group { time_tag, messages: vec![message] }),
        }
        return Ok(());
    };
    if depth == MAX_DEPTH {
        return Err("its bundles nest more than 8 deep");
    }
    let (tag, mut rest) = bundle.split_first_chunk().ok_or(CUT)?;
    // A bundle never acts before the one round it.
    let time_tag = time_tag.max(Some(u64::from_be_bytes(*tag)).filter(|&tag| tag > 1));
    while !rest.is_empty() {
        let (size, content) = rest.split_first_chunk().ok_or(CUT)?;
        let (inner, after) =
            content.split_at_checked(u32::from_be_bytes(*size) as usize).ok_or(CUT)?;
        element(inner, time_tag, depth + 1, groups)?;
        rest = after;
    }
    Ok(())
}

fn message(bytes: &[u8]) -> Result<Message, &'static str> {
    const FOREIGN: &str = "it is not OSC";
    let end =
        bytes.iter().position(|&byte| byte == 0).filter(|_| bytes[0] == b'/').ok_or(FOREIGN)?;
    if end > MAX_ADDRESS_BYTES {
        return Err("its address is longer than 512 bytes");
    }
    let tags = bytes.get(end / 4 * 4 + 4..).ok_or(FOREIGN)?;
    // Old senders leave the tags out of a message with no values.
    if tags.is_empty() {
        return Ok((str::from_utf8(&bytes[..end]).map_err(|_| FOREIGN)?.into(), Vec::new()));
    }
    if tags.iter().take_while(|&&tag| tag != 0).filter(|&&tag| tag == b'[').count() > MAX_DEPTH {
        return Err("it has more than 8 arrays");
    }
    // rosc knows a symbol only as a string.
    let mut bytes = bytes.to_vec();
    let tags = bytes[end / 4 * 4 + 4..].iter_mut().take_while(|tag| **tag != 0);
    tags.filter(|tag| **tag == b'S').for_each(|tag| *tag = b's');
    let Ok((_, OscPacket::Message(message))) = rosc::decoder::decode_udp(&bytes) else {
        return Err("a message in it is malformed");
    };
    let mut args = Vec::new();
    message.args.into_iter().for_each(|value| flatten(value, &mut args));
    Ok((message.addr, args))
}

fn flatten(value: OscType, args: &mut Vec<Arg>) {
    let byte = |byte: u8| Arg::Number(byte.into());
    match value {
        OscType::Int(number) => args.push(Arg::Number(number.into())),
        OscType::Long(number) => args.push(Arg::Number(number as f64)),
        OscType::Float(number) => args.push(Arg::Number(number.into())),
        OscType::Double(number) => args.push(Arg::Number(number)),
        OscType::Bool(truth) => args.push(Arg::Number(truth.into())),
        OscType::String(text) => args.push(Arg::Text(text)),
        OscType::Char(c) => args.push(Arg::Text(c.into())),
        OscType::Midi(midi) => args.extend([midi.status, midi.data1, midi.data2].map(byte)),
        OscType::Blob(bytes) => args.extend(bytes.into_iter().map(byte)),
        OscType::Color(color) => {
            args.extend([color.red, color.green, color.blue, color.alpha].map(byte))
        }
        OscType::Array(array) => array.content.into_iter().for_each(|value| flatten(value, args)),
        OscType::Nil | OscType::Inf | OscType::Time(_) => {}
    }
}

pub fn write(address: &str, args: Vec<OscType>) -> Vec<u8> {
    let message = OscPacket::Message(rosc::OscMessage { addr: address.into(), args });
    rosc::encoder::encode(&message).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    fn bundle(tag: u64, elements: &[&[u8]]) -> Vec<u8> {
        let sized =
            elements.iter().flat_map(|it| [&(it.len() as u32).to_be_bytes()[..], it].concat());
        [BUNDLE, &tag.to_be_bytes(), &Vec::from_iter(sized)].concat()
    }

    fn args(bytes: &[u8]) -> Vec<Arg> {
        read(bytes).unwrap().remove(0).messages.remove(0).1
    }

    /// rosc has refused valid blobs for their length. The padding is worked out here from the specification.
    #[test]
    fn strings_and_blobs_of_every_padding_go_both_ways() {
        for length in 0..=8usize {
            let (text, padded) = ("x".repeat(length), |to: usize| vec![0; to - length]);
            let string = [b"/a\0\0,s\0\0", text.as_bytes(), &padded(length / 4 * 4 + 4)].concat();
            let size = (length as u32).to_be_bytes();
            let blob =
                [&b"/a\0\0,b\0\0"[..], &size, text.as_bytes(), &padded(length.next_multiple_of(4))]
                    .concat();
            assert_eq!(write("/a", vec![OscType::String(text.clone())]), string);
            assert_eq!(write("/a", vec![OscType::Blob(text.clone().into())]), blob);
            assert_eq!(args(&string), [Arg::Text(text)]);
            assert_eq!(args(&blob), vec![Arg::Number(120.0); length]);
        }
        assert_eq!(args(b"/old\0\0\0\0"), []);
        assert_eq!(args(b"/a\0\0,S\0\0Saw\0"), [Arg::Text("Saw".into())]);
    }

    #[test]
    fn bundles_group_by_time_and_never_act_before_their_parent() {
        let [a, b, c] = ["/a", "/b", "/c"].map(|address| write(address, vec![]));
        let groups = read(&bundle(50, &[&a, &bundle(90, &[&b]), &bundle(1, &[&c])])).unwrap();
        let shape: Vec<_> = groups.iter().map(|it| (it.time_tag, it.messages.len())).collect();
        assert_eq!(shape, [(Some(50), 2), (Some(90), 1)]);
    }

    /// A stray or misshapen datagram must not end the show.
    #[test]
    fn what_is_too_large_too_deep_or_not_osc_is_refused() {
        let deep = (0..9).fold(write("/a", vec![]), |inner, _| bundle(1, &[&inner]));
        let arrays = [b"/a\0\0,", &[b'['; 4002][..], b"\0"].concat();
        let lying = [&bundle(1, &[])[..], &[0xFF; 8]].concat();
        for bad in [
            &b""[..],
            b"GET / HTTP/1.1",
            b"/a\0\0,f\0\0",
            b"/a\0\0,Q\0\0",
            &deep,
            &arrays,
            &lying,
            &[b'/'; 20_000],
        ] {
            assert!(read(bad).is_err(), "{bad:?}");
        }
    }

    proptest! {
        #![proptest_config(crate::seeded(20_000))]

        #[test]
        fn a_damaged_packet_is_refused_or_has_sound_addresses(
            damage in prop::collection::vec((0..96usize, prop::sample::select(b"\0\x01\x7f\xff[]bsmhc,/#".to_vec())), 1..4),
            cut in 0..200usize,
        ) {
            let values = vec![OscType::Float(1.0), OscType::Blob(vec![1; 5]), OscType::String("x".into())];
            let mut bytes = bundle(7, &[&write("/tone/hz", values), &bundle(9, &[&write("/b", vec![3.into()])])]);
            damage.into_iter().for_each(|(at, byte)| { let at = at % bytes.len(); bytes[at] = byte });
            bytes.truncate(cut);
            for group in read(&bytes).unwrap_or_default() {
                prop_assert!(group.messages.iter().all(|message| message.0.starts_with('/')));
            }
        }
    }
}

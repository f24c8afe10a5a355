//! A writer for the corner of HDF5 that netCDF-4 uses. Names follow the HDF5 file format
//! specification, version 3.
//!
//! It is written by hand because libmysofa, through which most programs read SOFA, knows only the
//! structures that netCDF happens to write, and refuses what the HDF5 crates make.

use std::io::Write;

use flate2::Compression;
use flate2::write::ZlibEncoder;

/// An attribute's name and value.
pub type Text<'a> = (&'a str, &'a str);

const NOWHERE: usize = usize::MAX;
const SUPERBLOCK_BYTES: usize = 48;
/// The least that the library accepts.
const GLOBAL_HEAP_BYTES: usize = 4096;
/// Each has room for some forty links.
const LINK_BLOCK_BYTES: usize = 2048;
const LINK_NODE_BYTES: usize = 512;
/// The children of one node in the index of chunks, as the superblock's defaults have it.
const MOST_CHUNKS: usize = 64;
/// Well under the 1.2 million that libmysofa takes. Smaller variables are not compressed.
const VALUES_IN_CHUNK: usize = 1 << 16;

/// The types of the messages in an object's header.
#[derive(Clone, Copy)]
enum Message {
    Dataspace = 1,
    LinkInfo = 2,
    Datatype = 3,
    FillValue = 5,
    Layout = 8,
    GroupInfo = 10,
    Filters = 11,
    Attribute = 12,
}

/// Little-endian fields, one after another.
#[derive(Default)]
struct Record(Vec<u8>);

impl Record {
    fn of(bytes: &[u8]) -> Self {
        Self(bytes.to_vec())
    }

    fn bytes(mut self, bytes: &[u8]) -> Self {
        self.0.extend_from_slice(bytes);
        self
    }

    fn field(self, width: usize, value: usize) -> Self {
        let value = if value == NOWHERE { u64::MAX } else { value as u64 };
        self.bytes(&value.to_le_bytes()[..width])
    }

    fn fields(self, width: usize, values: &[usize]) -> Self {
        values.iter().fold(self, |record, &value| record.field(width, value))
    }

    fn checked(self) -> Self {
        let sum = checksum(&self.0);
        self.bytes(&sum.to_le_bytes())
    }

    fn padded(mut self, length: usize) -> Self {
        assert!(self.0.len() <= length, "a structure outgrew its room");
        self.0.resize(length, 0);
        self
    }

    fn message(self, kind: Message, body: Self) -> Self {
        self.bytes(&[kind as u8]).field(2, body.0.len()).bytes(&[0]).bytes(&body.0)
    }

    fn attribute(self, name: &str, datatype: Self, shape: &[usize], value: &[u8]) -> Self {
        let (name, dataspace) = (Self::of(name.as_bytes()).bytes(&[0]), dataspace(shape));
        let sizes = [name.0.len(), datatype.0.len(), dataspace.0.len()];
        let head = Self::of(&[3, 0]).fields(2, &sizes).bytes(&[0]);
        let body = head.bytes(&name.0).bytes(&datatype.0).bytes(&dataspace.0).bytes(value);
        self.message(Message::Attribute, body)
    }

    fn texts(self, texts: &[Text]) -> Self {
        texts.iter().fold(self, |record, (name, text)| {
            pieces(text).zip(1..).fold(record, |record, (piece, number)| {
                let name = if number == 1 { name.to_string() } else { format!("{name}{number}") };
                let value = Self::of(piece.as_bytes()).bytes(&[0]);
                let string = Self::of(&[0x13, 0, 0, 0]).field(4, value.0.len());
                record.attribute(&name, string, &[], &value.0)
            })
        })
    }

    /// The start of the messages of an array of doubles.
    fn array(shape: &[usize]) -> Self {
        // IEEE 754: the sign at bit 63, 11 bits of exponent at 52, and a bias of 1023.
        let double = Self::of(&[0x11, 0x20, 63, 0]).field(4, 8).fields(2, &[0, 64]);
        Self::default()
            .message(Message::Dataspace, dataspace(shape))
            .message(Message::Datatype, double.bytes(&[52, 11, 0, 52]).field(4, 1023))
            .message(Message::FillValue, Self::of(&[3, 0x0A]))
    }

    fn stored_at(self, address: usize, values: usize) -> Self {
        self.message(Message::Layout, Self::of(&[3, 1]).fields(8, &[address, 8 * values]))
    }
}

/// libmysofa refuses a file with a longer text than this in a header, so `License` may go on in
/// `License2` and so forth.
fn pieces(text: &str) -> impl Iterator<Item = &str> {
    const LONGEST: usize = 63;
    let mut rest = Some(text);
    std::iter::from_fn(move || {
        let text = rest.take()?;
        if text.len() <= LONGEST {
            return Some(text);
        }
        let most = text.floor_char_boundary(LONGEST);
        let (piece, more) = text.split_at(text[..most].rfind(' ').map_or(most, |space| space + 1));
        rest = Some(more);
        Some(piece)
    })
}

fn dataspace(shape: &[usize]) -> Record {
    Record::of(&[2, shape.len() as u8, 0, u8::from(!shape.is_empty())]).fields(8, shape)
}

/// A file with one group, whose dimensions are named by single letters.
pub struct NetCdf {
    bytes: Vec<u8>,
    dimensions: Vec<(char, usize)>,
    /// Holds a reference to each dimension, numbered from 1.
    global_heap: usize,
    /// The name and address of each object.
    links: Vec<(String, usize)>,
}

impl NetCdf {
    pub fn new(dimensions: &[(char, usize)]) -> Self {
        let (bytes, links) = (vec![0; SUPERBLOCK_BYTES], Vec::new());
        let mut file = Self { bytes, dimensions: dimensions.to_vec(), global_heap: 0, links };
        let mut heap = Record::of(b"GCOL\x01\0\0\0").field(8, GLOBAL_HEAP_BYTES);
        for (&(letter, length), number) in dimensions.iter().zip(1..) {
            // Readers look for these very words, and take the length from their end.
            let name = format!("This is a netCDF dimension but not a netCDF variable.{length:10}");
            let scale = Record::array(&[length]).stored_at(NOWHERE, length);
            let address =
                file.object(scale.texts(&[("CLASS", "DIMENSION_SCALE"), ("NAME", &name)]));
            file.links.push((letter.into(), address));
            heap = heap.fields(8, &[number, 8, address]);
        }
        let free = GLOBAL_HEAP_BYTES - heap.0.len();
        file.global_heap = file.append(heap.fields(8, &[0, free]).padded(GLOBAL_HEAP_BYTES));
        file
    }

    /// Adds a variable. `letters` are its dimensions.
    pub fn add(&mut self, name: &str, letters: &str, values: &[f64], texts: &[Text]) {
        let (mut shape, mut references) = (Vec::new(), Record::default());
        for letter in letters.chars() {
            let index = self.dimensions.iter().position(|it| it.0 == letter).expect("declared");
            shape.push(self.dimensions[index].1);
            references = references.field(4, 1).field(8, self.global_heap).field(4, index + 1);
        }
        assert_eq!(values.len(), shape.iter().product::<usize>(), "{name}");
        let array = if values.len() < VALUES_IN_CHUNK {
            let address =
                self.append(Record(values.iter().flat_map(|it| it.to_le_bytes()).collect()));
            Record::array(&shape).stored_at(address, values.len())
        } else {
            self.compressed(&shape, values)
        };
        // A list of varying length (class 9) of references (class 7).
        let datatype = Record::default().fields(4, &[0x19, 16, 0x17, 8]);
        let array = array.attribute("DIMENSION_LIST", datatype, &[shape.len()], &references.0);
        let address = self.object(array.texts(texts));
        self.links.push((name.into(), address));
    }

    /// Stores whole rows in chunks, shuffled and deflated, under an index of one node.
    fn compressed(&mut self, shape: &[usize], values: &[f64]) -> Record {
        let row_length = values.len() / shape[0];
        let rows = (VALUES_IN_CHUNK / row_length).max(shape[0].div_ceil(MOST_CHUNKS)).min(shape[0]);
        let key = |index: Record, bytes, row, last| {
            let corner = [&[row], &vec![0; shape.len() - 1][..], &[last]].concat();
            index.fields(4, &[bytes, 0]).fields(8, &corner)
        };
        let count = shape[0].div_ceil(rows);
        let mut index = Record::of(b"TREE\x01\0").field(2, count).fields(8, &[NOWHERE; 2]);
        for (number, chunk) in values.chunks(rows * row_length).enumerate() {
            let mut shuffled = vec![0; 8 * rows * row_length];
            for (byte, plane) in shuffled.chunks_mut(rows * row_length).enumerate() {
                plane.iter_mut().zip(chunk).for_each(|(to, from)| *to = from.to_le_bytes()[byte]);
            }
            let mut packer = ZlibEncoder::new(Vec::new(), Compression::default());
            let packed = packer.write_all(&shuffled).and(packer.finish()).expect("it is in memory");
            index = key(index, packed.len(), number * rows, 0);
            index = index.field(8, self.append(Record(packed)));
        }
        let room = 24 + (MOST_CHUNKS + 1) * (24 + 8 * shape.len());
        let index = self.append(key(index, 0, count * rows, 8).padded(room));

        let layout = Record::of(&[3, 2, shape.len() as u8 + 1]).field(8, index).field(4, rows);
        let shuffle = Record::of(&[2, 2]).fields(2, &[2, 1, 1]).field(4, 8);
        Record::array(shape)
            .message(Message::Filters, shuffle.fields(2, &[1, 1, 1]).field(4, 6))
            .message(Message::Layout, layout.fields(4, &shape[1..]).field(4, 8))
    }

    pub fn finish(mut self, texts: &[Text]) -> Vec<u8> {
        let (heap, index) = self.dense_links();
        let links = Record::of(&[0, 1]).fields(8, &[self.links.len(), heap, index]);
        let group = Record::default()
            .message(Message::LinkInfo, links)
            .message(Message::GroupInfo, Record::of(&[0, 0]));
        let root = self.object(group.texts(texts));
        let superblock = Record::of(b"\x89HDF\r\n\x1a\n\x02\x08\x08\0")
            .fields(8, &[0, NOWHERE, self.bytes.len(), root]);
        self.bytes[..SUPERBLOCK_BYTES].copy_from_slice(&superblock.checked().0);
        self.bytes
    }

    /// Writes the links into a fractal heap of one block, with a B-tree of their names' hashes, and
    /// gives the addresses of the two. libmysofa finds links nowhere else.
    fn dense_links(&mut self) -> (usize, usize) {
        let count = self.links.len();
        let (block_at, heap_at) = (self.bytes.len(), self.bytes.len() + LINK_BLOCK_BYTES);
        let head = Record::of(b"FHDB\0").field(8, heap_at).field(4, 0);
        let sum_at = head.0.len();
        let (mut block, mut entries) = (head.field(4, 0), Vec::new());
        for (order, (name, address)) in self.links.iter().enumerate() {
            let start = block.0.len();
            block = block.bytes(&[1, 4]).field(8, order).field(1, name.len());
            block = block.bytes(name.as_bytes()).field(8, *address);
            entries.push((checksum(name.as_bytes()), start, block.0.len() - start));
        }
        let mut block = block.padded(LINK_BLOCK_BYTES);
        let sum = checksum(&block.0);
        block.0[sum_at..][..4].copy_from_slice(&sum.to_le_bytes());
        self.append(block);

        // Identifiers of 7 bytes, no filters, checked blocks, and objects of up to 4096 bytes.
        let heap = Record::of(b"FRHP\0").fields(2, &[7, 0]).bytes(&[2]).field(4, 4096);
        // No huge objects and no free space; then the managed space, and its objects.
        let heap = heap.fields(8, &[0, NOWHERE, 0, NOWHERE]);
        let heap = heap.fields(8, &[LINK_BLOCK_BYTES, LINK_BLOCK_BYTES, 0, count, 0, 0, 0, 0]);
        // The doubling table: its width, its least and largest blocks, and its root.
        let heap = heap.field(2, 4).fields(8, &[LINK_BLOCK_BYTES, 1 << 16]).fields(2, &[32, 1]);
        self.append(heap.field(8, block_at).field(2, 0).checked());

        entries.sort_unstable();
        let leaf =
            entries.iter().fold(Record::of(b"BTLF\0\x05"), |leaf, &(hash, start, length)| {
                leaf.bytes(&hash.to_le_bytes()).bytes(&[0]).field(4, start).field(2, length)
            });
        let leaf = self.append(leaf.checked().padded(LINK_NODE_BYTES));
        // Records of 11 bytes, no depth, and the usual percentages to split and merge at.
        let tree = Record::of(b"BTHD\0\x05").field(4, LINK_NODE_BYTES).fields(2, &[11, 0]);
        let tree = tree.bytes(&[100, 40]).field(8, leaf).field(2, count).field(8, count);
        (heap_at, self.append(tree.checked()))
    }

    fn object(&mut self, messages: Record) -> usize {
        let head = Record::of(b"OHDR\x02\x02").field(4, messages.0.len());
        self.append(head.bytes(&messages.0).checked())
    }

    fn append(&mut self, record: Record) -> usize {
        self.bytes.extend_from_slice(&record.0);
        self.bytes.len() - record.0.len()
    }
}

/// Bob Jenkins's lookup3, with a seed of 0.
fn checksum(bytes: &[u8]) -> u32 {
    fn mix(x: &mut u32, y: u32, z: &mut u32, bits: u32) {
        *x = x.wrapping_sub(*z) ^ z.rotate_left(bits);
        *z = z.wrapping_add(y);
    }
    let fold = |x: u32, y: u32, bits| (x ^ y).wrapping_sub(y.rotate_left(bits));

    let [mut a, mut b, mut c] = [0xDEAD_BEEF_u32.wrapping_add(bytes.len() as u32); 3];
    let mut groups = bytes.chunks(12).peekable();
    while let Some(group) = groups.next() {
        for (sum, word) in [&mut a, &mut b, &mut c].into_iter().zip(group.chunks(4)) {
            let word = word.iter().rev().fold(0, |word, &byte| word << 8 | u32::from(byte));
            *sum = sum.wrapping_add(word);
        }
        if groups.peek().is_some() {
            for [first, second, third] in [[4, 6, 8], [16, 19, 4]] {
                mix(&mut a, b, &mut c, first);
                mix(&mut b, c, &mut a, second);
                mix(&mut c, a, &mut b, third);
            }
        } else {
            for [first, second, third] in [[14, 11, 25], [16, 4, 14]] {
                c = fold(c, b, first);
                a = fold(a, c, second);
                b = fold(b, a, third);
            }
            c = fold(c, b, 24);
        }
    }
    c
}

#[cfg(test)]
mod tests {
    /// The values of lookup3's own self-test.
    #[test]
    fn the_checksum_is_lookup3() {
        assert_eq!(super::checksum(b""), 0xDEAD_BEEF);
        assert_eq!(super::checksum(b"Four score and seven years ago"), 0x1777_0551);
    }
}

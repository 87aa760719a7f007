//! The bytes of a checkpoint's file: a header and blocks, each under a checksum that is keyed with the job.

use std::io::{self, ErrorKind, Read, Write};

use sojourn_protocol::{Contents, PIECE_BYTES};

use crate::cache::Key;

const MAGIC: &[u8; 8] = b"SOJCHECK";
const VERSION: u32 = 1;

/// Far more than the label, the numbers and the fields of any snapshot.
const MAX_HEADER_BYTES: usize = 64 << 20;

pub struct Writer<W> {
    file: W,
    hasher: blake3::Hasher,
}

impl<W: Write> Writer<W> {
    pub fn new(file: W, key: &Key, contents: &Contents) -> io::Result<Self> {
        let mut writer = Writer { file, hasher: key.hasher() };
        writer.write(&[&MAGIC[..], &VERSION.to_le_bytes()].concat())?;
        writer.write_part(&encode(contents))?;
        writer.write_checksum()?;
        Ok(writer)
    }

    /// An empty block adds nothing.
    pub fn add(&mut self, block: &[u8]) -> io::Result<()> {
        if block.is_empty() { Ok(()) } else { self.write_part(block) }
    }

    pub fn finish(mut self) -> io::Result<W> {
        self.write_part(&[])?;
        self.write_checksum()?;
        Ok(self.file)
    }

    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.hasher.update(bytes);
        self.file.write_all(bytes)
    }

    fn write_part(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.write(&(bytes.len() as u32).to_le_bytes())?;
        self.write(bytes)
    }

    fn write_checksum(&mut self) -> io::Result<()> {
        self.file.write_all(self.hasher.finalize().as_bytes())
    }
}

pub struct Reader<R> {
    file: R,
    hasher: blake3::Hasher,
}

impl<R: Read> Reader<R> {
    pub fn new(file: R, key: &Key) -> io::Result<(Self, Contents)> {
        let mut reader = Reader { file, hasher: key.hasher() };
        if reader.read(MAGIC.len())? != MAGIC {
            return Err(io::Error::other("it does not start as a checkpoint does"));
        }
        if reader.read_u32()? > VERSION {
            return Err(io::Error::other("it was written by a newer version of sojourn"));
        }
        let header = reader.read_part(MAX_HEADER_BYTES)?;
        reader.check()?;
        Ok((reader, decode(&header).ok_or_else(damaged)?))
    }

    /// Blocks can be trusted only once this has returned `None`.
    pub fn next_block(&mut self) -> io::Result<Option<Vec<u8>>> {
        let block = self.read_part(PIECE_BYTES)?;
        if block.is_empty() { self.check().map(|()| None) } else { Ok(Some(block)) }
    }

    fn read(&mut self, count: usize) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; count];
        self.file.read_exact(&mut bytes).map_err(name_early_end)?;
        self.hasher.update(&bytes);
        Ok(bytes)
    }

    fn read_u32(&mut self) -> io::Result<u32> {
        take(&mut &self.read(size_of::<u32>())?[..]).map(u32::from_le_bytes).ok_or_else(damaged)
    }

    fn read_part(&mut self, limit: usize) -> io::Result<Vec<u8>> {
        let length = self.read_u32()? as usize;
        if length > limit { Err(damaged()) } else { self.read(length) }
    }

    fn check(&mut self) -> io::Result<()> {
        let mut stored = [0; blake3::OUT_LEN];
        self.file.read_exact(&mut stored).map_err(name_early_end)?;
        if self.hasher.finalize() == stored { Ok(()) } else { Err(damaged()) }
    }
}

fn damaged() -> io::Error {
    io::Error::other("it is damaged, or belongs to another job")
}

fn name_early_end(error: io::Error) -> io::Error {
    if error.kind() == ErrorKind::UnexpectedEof { io::Error::other("it is cut short") } else { error }
}

fn encode(Contents { label, numbers, states, vectors, fields }: &Contents) -> Vec<u8> {
    let mut bytes = states.to_le_bytes().to_vec();
    let counts = [*vectors, fields.len() as u32, numbers.len() as u32];
    bytes.extend(counts.into_iter().flat_map(u32::to_le_bytes));
    bytes.extend(fields.iter().flat_map(|&(low, bits)| low.to_le_bytes().into_iter().chain([bits])));
    bytes.extend(numbers.iter().flat_map(|number| number.to_le_bytes()));
    bytes.extend(label.bytes());
    bytes
}

fn decode(mut bytes: &[u8]) -> Option<Contents> {
    let bytes = &mut bytes;
    let states = u64::from_le_bytes(take(bytes)?);
    let [vectors, fields, numbers] = [take(bytes)?, take(bytes)?, take(bytes)?].map(u32::from_le_bytes);
    let field = |bytes: &mut &[u8]| Some((i32::from_le_bytes(take(bytes)?), u8::from_le_bytes(take(bytes)?)));
    let fields = (0..fields).map(|_| field(bytes)).collect::<Option<_>>()?;
    let numbers = (0..numbers).map(|_| take(bytes).map(f64::from_le_bytes)).collect::<Option<_>>()?;
    Some(Contents { label: String::from_utf8(bytes.to_vec()).ok()?, numbers, states, vectors, fields })
}

fn take<const N: usize>(bytes: &mut &[u8]) -> Option<[u8; N]> {
    let (first, rest) = bytes.split_first_chunk()?;
    *bytes = rest;
    Some(*first)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Written from docs/checkpoints.md by another program, with the key of 32 sevens.
    const SAMPLE: &[u8] = include_bytes!("version-1.checkpoint");
    const KEY: Key = Key::from_bytes([7; 32]);

    fn read(bytes: &[u8], key: &Key) -> io::Result<(Contents, Vec<Vec<u8>>)> {
        let (mut reader, contents) = Reader::new(bytes, key)?;
        Ok((contents, std::iter::from_fn(|| reader.next_block().transpose()).collect::<Result<_, _>>()?))
    }

    fn complaint(bytes: &[u8], key: &Key) -> String {
        read(bytes, key).unwrap_err().to_string()
    }

    #[test]
    fn the_first_version_is_read_and_written() {
        let (contents, blocks) = read(SAMPLE, &KEY).unwrap();
        let (label, fields) = ("long run".into(), vec![(0, 3), (-1, 7)]);
        assert_eq!(contents, Contents { label, numbers: vec![120.0, 1e-9], states: 3, vectors: 1, fields });
        let record = |state: u16, value: f64| [&state.to_le_bytes()[..], &value.to_le_bytes()].concat();
        assert_eq!(blocks, [[record(0, 0.5), record(5 | 100 << 3, 0.375)].concat(), record(7 | 1 << 3, 0.125)]);

        let mut writer = Writer::new(Vec::new(), &KEY, &contents).unwrap();
        [&blocks[0][..], &[], &blocks[1]].into_iter().for_each(|block| writer.add(block).unwrap());
        assert_eq!(writer.finish().unwrap(), SAMPLE);
    }

    #[test]
    fn no_cut_and_no_changed_bit_goes_unnoticed() {
        for place in 0..SAMPLE.len() {
            assert_eq!(complaint(&SAMPLE[..place], &KEY), "it is cut short");
            for bit in 0..8 {
                let mut changed = SAMPLE.to_vec();
                changed[place] ^= 1 << bit;
                assert!(read(&changed, &KEY).is_err(), "byte {place}, bit {bit}");
            }
        }
    }

    #[test]
    fn other_files_are_told_apart() {
        assert!(complaint(SAMPLE, &Key::from_bytes([8; 32])).contains("another job"));
        assert!(complaint(b"SOJCHECK\x02\0\0\0", &KEY).contains("newer version"));
        assert!(complaint(b"a letter to a friend", &KEY).contains("does not start as"));
    }
}

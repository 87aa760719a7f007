//! The results that a job has finished, kept beside its snapshots. A snapshot on the way to a late time is no use to a
//! run that has to work out the earlier times again.

use std::io;

use serde::Serialize;
use serde::de::DeserializeOwned;
use sojourn_protocol::{Contents, PIECE_BYTES};

use super::{Shelf, Visit};
use crate::cluster::Cluster;

const LABEL: &str = "finished results";

/// Adds a result to those that are written with the next snapshot.
pub fn remember(cluster: &mut Cluster, result: &impl Serialize) {
    if let Some(visit) = &mut cluster.checkpoints {
        bincode::serde::encode_into_std_write(result, &mut visit.results, bincode::config::standard())
            .expect("a result is plain data");
    }
}

/// What had been remembered by the last snapshot of an earlier run, in order. It stays remembered.
pub fn recall<T: DeserializeOwned>(cluster: &mut Cluster) -> Vec<T> {
    let Some(visit) = &mut cluster.checkpoints else { return Vec::new() };
    match read(&visit.shelf) {
        Ok((bytes, results)) => {
            visit.results = bytes;
            results
        }
        Err(error) => {
            visit.shelf.explain(LABEL, &error, cluster.watch);
            Vec::new()
        }
    }
}

fn read<T: DeserializeOwned>(shelf: &Shelf) -> io::Result<(Vec<u8>, Vec<T>)> {
    let (mut reader, _) = shelf.read(LABEL)?;
    let (mut bytes, mut results) = (Vec::new(), Vec::new());
    while let Some(block) = reader.next_block()? {
        bytes.extend(block);
    }
    let mut rest = &bytes[..];
    while !rest.is_empty() {
        let result = bincode::serde::decode_from_std_read(&mut rest, bincode::config::standard());
        results.push(result.map_err(|_| io::Error::other("its results cannot be decoded"))?);
    }
    Ok((bytes, results))
}

pub(super) fn save(visit: &Visit) -> io::Result<()> {
    if visit.results.is_empty() {
        return Ok(());
    }
    let mut writer = visit.shelf.begin(&Contents { label: LABEL.into(), ..Contents::default() })?;
    visit.results.chunks(PIECE_BYTES).try_for_each(|block| writer.add(block))?;
    visit.shelf.finish(writer, LABEL)
}

//! The master's side of saving and restoring. Trouble with a file costs the checkpoint, and never the job.

use std::io::{self, ErrorKind};
use std::time::Instant;

use sojourn_protocol::{Checkpoint, Contents, Frame, Message};

use super::file::Reader;
use super::{Visit, results};
use crate::cluster::Cluster;
use crate::{Error, Event};

/// Does what the slave `first` has asked for. The others are about to ask for the same.
pub fn serve(cluster: &mut Cluster, first: usize, wish: Checkpoint) -> Result<(), Error> {
    let mut visit = cluster.checkpoints.take().ok_or_else(|| cluster.out_of_turn(first))?;
    let is_alike = |other: &Checkpoint| match (other, &wish) {
        // The numbers may have a NaN.
        (Checkpoint::Save(other), Checkpoint::Save(own)) => (&other.label, other.vectors) == (&own.label, own.vectors),
        _ => *other == wish,
    };
    gather(cluster, Some(first), |other, _| is_alike(&other).then_some(()))?;
    match wish {
        Checkpoint::Save(contents) => save(cluster, &mut visit, contents)?,
        Checkpoint::Restore(label) => restore(cluster, &mut visit, label)?,
        _ => return Err(cluster.out_of_turn(first)),
    }
    cluster.checkpoints = Some(visit);
    Ok(())
}

/// Takes one message from each slave that has not been `heard`.
fn gather<T>(
    cluster: &mut Cluster,
    heard: Option<usize>,
    expect: impl Fn(Checkpoint, Vec<u8>) -> Option<T>,
) -> Result<Vec<T>, Error> {
    let mut items: Vec<Option<T>> = (0..cluster.size()).map(|_| None).collect();
    for _ in usize::from(heard.is_some())..items.len() {
        let (rank, Frame { message, payload, .. }) = cluster.next()?;
        items[rank] = match message {
            Message::Checkpoint(message) if items[rank].is_none() && heard != Some(rank) => expect(message, payload),
            _ => None,
        };
        if items[rank].is_none() {
            return Err(cluster.out_of_turn(rank));
        }
    }
    Ok(items.into_iter().flatten().collect())
}

fn answer_all(cluster: &Cluster, answer: Checkpoint) {
    cluster.send_all(Message::Checkpoint(answer));
}

fn save(cluster: &mut Cluster, visit: &mut Visit, contents: Contents) -> Result<(), Error> {
    let (shelf, started) = (&visit.shelf, Instant::now());
    let mut writer = shelf.begin(&contents);
    let mut bytes = 0;
    while let Ok(file) = &mut writer {
        answer_all(cluster, Checkpoint::More);
        let blocks = gather(cluster, None, |message, block| (message == Checkpoint::Block).then_some(block))?;
        if blocks.iter().all(Vec::is_empty) {
            break;
        }
        bytes += blocks.iter().map(Vec::len).sum::<usize>();
        if let Err(error) = blocks.iter().try_for_each(|block| file.add(block)) {
            writer = Err(error);
        }
    }
    match writer.and_then(|writer| results::save(visit).and_then(|()| shelf.finish(writer, &contents.label))) {
        Ok(()) => tracing::debug!(bytes, seconds = started.elapsed().as_secs_f64(), "saved a checkpoint"),
        Err(error) if shelf.is_first_complaint() => cluster.notify(Event::Warning(format!(
            "cannot write a checkpoint in {}: {error}; the job goes on, and would lose more if it were stopped",
            shelf.choice.folder.display()
        ))),
        Err(error) => tracing::debug!(%error, "cannot write a checkpoint"),
    }
    visit.spent.insert(contents.label);
    answer_all(cluster, Checkpoint::End);
    Ok(())
}

fn restore(cluster: &mut Cluster, visit: &mut Visit, label: String) -> Result<(), Error> {
    let started = Instant::now();
    let outcome = match open(visit, &label) {
        Ok((reader, contents)) => deal(cluster, reader, contents)?,
        Err(error) => {
            answer_all(cluster, Checkpoint::End);
            Err(error)
        }
    };
    match outcome {
        Ok(()) => {
            tracing::debug!(label, seconds = started.elapsed().as_secs_f64(), "restored a checkpoint");
            if !std::mem::replace(&mut visit.has_resumed, true) {
                cluster.notify(Event::Note("resuming from a checkpoint".into()));
            }
        }
        Err(error) => {
            visit.shelf.explain(&label, &error, cluster.watch);
            visit.spent.insert(label);
        }
    }
    Ok(())
}

fn open(visit: &Visit, label: &str) -> io::Result<(Reader<impl io::Read + use<>>, Contents)> {
    if visit.spent.contains(label) {
        return Err(ErrorKind::NotFound.into());
    }
    let (reader, contents) = visit.shelf.read(label)?;
    if contents.states == visit.states { Ok((reader, contents)) } else { Err(of_another_chain()) }
}

fn of_another_chain() -> io::Error {
    io::Error::other("it does not fit this chain")
}

/// Hands the blocks out in turn, whoever owns their states: the slaves pass those on, so the file crosses the master's
/// link once. The inner error says why it was of no use.
fn deal(cluster: &mut Cluster, mut reader: Reader<impl io::Read>, contents: Contents) -> Result<io::Result<()>, Error> {
    answer_all(cluster, Checkpoint::Found(contents));
    let mut blocks = std::iter::from_fn(|| reader.next_block().transpose()).fuse();
    loop {
        let round: io::Result<Vec<_>> = blocks.by_ref().take(cluster.size()).collect();
        gather(cluster, None, |message, _| (message == Checkpoint::More).then_some(()))?;
        match round {
            Ok(round) if round.is_empty() => break,
            Ok(mut round) => {
                round.resize(cluster.size(), Vec::new());
                for (rank, block) in round.into_iter().enumerate() {
                    cluster.send(rank, Frame::new(Message::Checkpoint(Checkpoint::Block), block));
                }
            }
            Err(error) => {
                answer_all(cluster, Checkpoint::Fits(false));
                return Ok(Err(error));
            }
        }
    }
    answer_all(cluster, Checkpoint::End);
    let fits =
        gather(cluster, None, |message, _| if let Checkpoint::Fits(fits) = message { Some(fits) } else { None })?;
    let all_fit = !fits.contains(&false);
    answer_all(cluster, Checkpoint::Fits(all_fit));
    Ok(if all_fit { Ok(()) } else { Err(of_another_chain()) })
}

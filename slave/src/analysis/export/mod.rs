//! Writes this slave's share of a chain, or of its long-run distribution, as lines of text for the master.

mod lines;
mod numbering;
mod probabilities;

use rayon::prelude::*;
use sojourn_model::{LANES, Problem};
use sojourn_numerics::{LongRun, Team};
use sojourn_protocol::Failure;
use sojourn_protocol::export::{ExportReply, ExportRequest, Part};

use self::lines::Writer;
use self::numbering::Numbering;
use crate::assemble::Pool;
use crate::post::out_of_turn;

/// The most text in one reply.
const REPLY_BYTES: usize = 4 << 20;

/// Each thread writes this many batches at a time.
const BATCHES_PER_THREAD: usize = 16;

pub struct Exporter<'a> {
    team: &'a dyn Team,
    problem: &'a Problem,
    pool: &'a Pool,
    numbering: Option<Numbering>,
    stream: Option<Stream<'a>>,
}

/// A part that is under way.
struct Stream<'a> {
    part: Part,
    writer: Writer<'a>,
    /// The states whose lines have been written.
    written: usize,
    text: String,
    /// The bytes of `text` that the master has.
    sent: usize,
}

impl<'a> Exporter<'a> {
    pub fn new(team: &'a dyn Team, problem: &'a Problem, pool: &'a Pool) -> Self {
        Exporter { team, problem, pool, numbering: None, stream: None }
    }

    /// Gets ready to write each state's long-run probability.
    pub fn solve(&mut self, solver: &mut LongRun, precision: f64) -> Result<ExportReply, Failure> {
        let columns = probabilities::solve(self.team, solver, precision)?;
        self.numbering = Some(Numbering::new(self.team, &self.problem.model, self.pool, columns.into())?);
        Ok(ExportReply::Numbered { initial: None })
    }

    pub fn answer(&mut self, request: ExportRequest) -> Result<ExportReply, Failure> {
        match request {
            ExportRequest::Chain => self.number_chain(),
            ExportRequest::Lines { part, rank } if rank == self.team.rank() => self.next_lines(part),
            ExportRequest::Lines { .. } => Ok(ExportReply::Lines { text: String::new(), last: true }),
            ExportRequest::Distribution { .. } => Err(out_of_turn().into()),
        }
    }

    fn number_chain(&mut self) -> Result<ExportReply, Failure> {
        let mut is_initial = vec![0.0; self.pool.rows()];
        self.pool.chain.initial.iter().for_each(|&row| is_initial[row as usize] = 1.0);
        let mut numbering = Numbering::new(self.team, &self.problem.model, self.pool, vec![is_initial])?;
        numbering.learn_targets(self.team, &self.problem.model)?;
        let initial = numbering.columns[0].iter().position(|&flag| flag != 0.0).map(|row| numbering.first + row as u64);
        self.numbering = Some(numbering);
        Ok(ExportReply::Numbered { initial })
    }

    fn next_lines(&mut self, part: Part) -> Result<ExportReply, Failure> {
        let numbering = self.numbering.as_ref().ok_or_else(out_of_turn)?;
        let mut stream = match self.stream.take().filter(|stream| stream.part == part) {
            Some(stream) => stream,
            None => {
                let writer = Writer::new(self.problem, numbering, part).ok_or_else(out_of_turn)?;
                Stream { part, writer, written: 0, text: String::new(), sent: 0 }
            }
        };
        if stream.sent == stream.text.len() {
            stream.refill(self.team, numbering)?;
        }
        let end = stream.text.floor_char_boundary(stream.sent + REPLY_BYTES);
        let text = stream.text[std::mem::replace(&mut stream.sent, end)..end].to_owned();
        let last = end == stream.text.len() && stream.written == numbering.len();
        self.stream = (!last).then_some(stream);
        Ok(ExportReply::Lines { text, last })
    }
}

impl Stream<'_> {
    fn refill(&mut self, team: &dyn Team, numbering: &Numbering) -> Result<(), Failure> {
        self.text.clear();
        self.sent = 0;
        while self.text.len() < REPLY_BYTES / 2 && self.written < numbering.len() {
            team.afford(0)?;
            let end = numbering.len().min(self.written + rayon::current_num_threads() * BATCHES_PER_THREAD * LANES);
            let firsts = (self.written..end).into_par_iter().step_by(LANES).with_min_len(BATCHES_PER_THREAD);
            let write = |writer: &mut Writer, first: usize| writer.lines(numbering, first..end.min(first + LANES));
            self.text.extend(firsts.map_with(self.writer.clone(), write).collect::<Result<Vec<_>, _>>()?);
            self.written = end;
        }
        Ok(())
    }
}

//! Runs Krylov methods here, or lends this slave's rows to the master that runs them.

use std::cell::Cell;

use sojourn_numerics::krylov::{Method, Outcome};
use sojourn_numerics::{Driver, Halt, InPlace, Product, Round, fill_from_pieces};
use sojourn_protocol::Message;

use crate::mailbox::Party;
use crate::post::{Post, out_of_turn};

pub struct Placement<'a> {
    pub post: &'a Post,
    pub on_master: Cell<bool>,
}

impl Driver for Placement<'_> {
    fn solve(&self, product: &mut Product, rhs: Vec<f64>, round: &Round) -> Result<(Vec<f64>, Outcome), Halt> {
        let post = self.post;
        if !self.on_master.get() {
            return InPlace(post).solve(product, rhs, round);
        }
        post.tell(Party::Master, Message::Krylov { round: *round, rows: rhs.len() })?;
        post.send_data(Party::Master, bytemuck::cast_slice(&rhs))?;
        let (mut out, mut vector) = (vec![0.0; rhs.len()], rhs);
        loop {
            let order = post.order()?.message;
            if !matches!(order, Message::Apply | Message::Solved(_)) {
                return Err(out_of_turn());
            }
            fill_from_pieces(&mut vector, |piece| post.receive_data(Party::Master, piece))?;
            if let Message::Solved(outcome) = order {
                return Ok((vector, outcome));
            }
            product(&vector, &mut out)?;
            post.send_data(Party::Master, bytemuck::cast_slice(&out))?;
        }
    }

    fn vectors(&self, method: Method) -> usize {
        if self.on_master.get() { 2 } else { method.vectors() }
    }
}

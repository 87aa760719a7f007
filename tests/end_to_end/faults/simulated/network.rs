//! Real daemons on links in memory, which delay, stall and break by a schedule. Silence is short here: the end of a
//! stalled link is told after some milliseconds that it is closed.

use std::io;
use std::sync::{Arc, Mutex, MutexGuard, Weak};
use std::time::Duration;

use fastrand::Rng;
use sojourn_protocol::{Dialer, Frame, Link, LinkError, Purpose, Receiver, Sender, Status};
use sojourn_slave::{Daemon, Resources, Visitor};
use tokio::sync::{oneshot, watch};
use tokio::time::sleep;

use super::schedule::{Fault, Harm, Phase, Schedule};

pub const RESOURCES: Resources = Resources { threads: 1, memory: u64::MAX };

const LONGEST_SILENCE_MILLIS: u64 = 20;

/// A slave's index, or `None` for the master.
type Party = Option<usize>;

struct Machine {
    daemon: Arc<Daemon>,
    /// What it suffers from, and for how many more calls.
    ailment: Option<(Harm, u32)>,
}

struct Connection {
    caller: Party,
    callee: usize,
    /// Once it is broken: whether it falls silent before it closes.
    broken: watch::Sender<Option<bool>>,
}

struct State {
    random: Rng,
    machines: Vec<Machine>,
    connections: Vec<Connection>,
    phase: Phase,
    pending: Vec<Fault>,
    struck: Vec<Fault>,
    master_is_dead: bool,
}

pub struct Network {
    this: Weak<Network>,
    state: Mutex<State>,
}

/// Whether `harm` to `victim` is in the way between these two.
fn parts(harm: Harm, victim: usize, caller: Party, callee: usize) -> bool {
    let is_involved = callee == victim || caller == Some(victim);
    match harm {
        Harm::Crash | Harm::Freeze | Harm::Reset => is_involved,
        Harm::PeersCut => is_involved && caller.is_some(),
        Harm::MasterCut => is_involved && caller.is_none(),
        Harm::MasterDies => caller.is_none(),
    }
}

fn dialer(network: &Weak<Network>, caller: Party) -> Dialer {
    let network = network.clone();
    Dialer::new(move |address, purpose| {
        let network = network.upgrade();
        async move { network.ok_or(LinkError::Closed)?.call(caller, address.parse().unwrap(), purpose).await }
    })
}

fn boot(network: &Weak<Network>, index: usize) -> Machine {
    Machine { daemon: Daemon::new(dialer(network, Some(index)), RESOURCES), ailment: None }
}

impl Network {
    pub fn new(schedule: &Schedule, random: Rng) -> Arc<Network> {
        Arc::new_cyclic(|this| {
            let state = State {
                random,
                machines: (0..schedule.slaves).map(|index| boot(this, index)).collect(),
                connections: Vec::new(),
                phase: Phase::Opening,
                pending: schedule.faults.clone(),
                struck: Vec::new(),
                master_is_dead: false,
            };
            Network { this: this.clone(), state: Mutex::new(state) }
        })
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap()
    }

    /// The master's. A slave's address is its index.
    pub fn dialer(&self) -> Dialer {
        dialer(&self.this, None)
    }

    /// Mends every machine, and returns the faults that have struck since the last time. The others may still.
    pub fn mend(&self) -> Vec<Fault> {
        let mut state = self.state();
        state.machines.iter_mut().for_each(|machine| machine.ailment = None);
        state.master_is_dead = false;
        std::mem::take(&mut state.struck)
    }

    async fn call(
        self: Arc<Self>,
        caller: Party,
        callee: usize,
        purpose: Purpose,
    ) -> Result<(Link, Status), LinkError> {
        let reached = self.state().reach(caller, callee);
        let (daemon, broken) = match reached {
            Ok(reached) => reached,
            Err(Harm::Crash) => return Err(LinkError::Io(io::ErrorKind::ConnectionRefused.into())),
            Err(_) => {
                sleep(Duration::from_millis(LONGEST_SILENCE_MILLIS / 2)).await;
                return Err(LinkError::Silent(0));
            }
        };
        let ((own, near), (far, theirs), (reply, answer)) = (Link::pair(), Link::pair(), oneshot::channel());
        tokio::spawn(self.clone().carry(near.receiver, far.sender, broken.clone()));
        tokio::spawn(self.clone().carry(far.receiver, near.sender, broken));
        tokio::spawn(daemon.attend(Call { purpose, link: theirs, reply }));
        Ok((own, answer.await.map_err(|_| LinkError::Closed)??))
    }

    /// One way of a connection.
    async fn carry(self: Arc<Self>, mut from: Receiver, to: Sender, mut broken: watch::Receiver<Option<bool>>) {
        let mut random = self.state().random.fork();
        // Some links are far slower than others, so that frames overtake each other.
        let delayed_share = [0.0, 0.0, 0.01, 0.05][random.usize(..4)];
        let is_broken = broken.clone();
        let pass_on = async {
            while let Ok(frame) = from.next().await {
                self.count(&frame);
                if random.f64() < delayed_share {
                    sleep(Duration::from_millis(1)).await;
                }
                if is_broken.borrow().is_some() || to.send_async(frame).await.is_err() {
                    break;
                }
            }
        };
        tokio::select! {
            biased;
            _ = broken.wait_for(Option::is_some) => {}
            () = pass_on => {}
        }
        if *is_broken.borrow() == Some(true) {
            sleep(Duration::from_millis(random.u64(..=LONGEST_SILENCE_MILLIS))).await;
        }
    }

    fn count(&self, frame: &Frame) {
        let mut state = self.state();
        let phase = state.phase.after(&frame.message);
        state.phase = phase;
        let is_due = |fault: &mut Fault| {
            let is_due = fault.phase == phase && fault.frames == 0;
            fault.frames = fault.frames.saturating_sub(u32::from(fault.phase == phase));
            is_due
        };
        for fault in state.pending.extract_if(.., is_due).collect::<Vec<_>>() {
            if fault.harm == Harm::Crash {
                state.machines[fault.victim] = boot(&self.this, fault.victim);
            }
            state.strike(fault);
        }
    }
}

impl State {
    fn reach(&mut self, caller: Party, callee: usize) -> Result<(Arc<Daemon>, watch::Receiver<Option<bool>>), Harm> {
        if caller.is_none() && self.master_is_dead {
            return Err(Harm::MasterDies);
        }
        for (victim, machine) in self.machines.iter_mut().enumerate() {
            if let Some((harm, calls @ 1..)) = &mut machine.ailment
                && parts(*harm, victim, caller, callee)
            {
                *calls -= 1;
                return Err(*harm);
            }
        }
        let (broken, news) = watch::channel(None);
        self.connections.push(Connection { caller, callee, broken });
        Ok((self.machines[callee].daemon.clone(), news))
    }

    fn strike(&mut self, fault: Fault) {
        let Fault { harm, victim, failed_calls, .. } = fault;
        self.connections.retain(|connection| !connection.broken.is_closed());
        let is_hit = |connection: &&Connection| parts(harm, victim, connection.caller, connection.callee);
        let mut hit: Vec<_> = self.connections.iter().filter(is_hit).collect();
        match harm {
            Harm::Reset => hit = self.random.choice(hit).into_iter().collect(),
            Harm::MasterDies => self.master_is_dead = true,
            _ => self.machines[victim].ailment = Some((harm, failed_calls)),
        }
        for connection in &hit {
            connection.broken.send_replace(Some(!matches!(harm, Harm::Crash | Harm::Reset)));
        }
        self.struck.push(fault);
    }
}

struct Call {
    purpose: Purpose,
    link: Link,
    reply: oneshot::Sender<Result<Status, LinkError>>,
}

impl Visitor for Call {
    fn purpose(&self) -> Purpose {
        self.purpose
    }

    async fn answer(self, status: &Status) -> Result<Link, LinkError> {
        self.reply.send(Ok(status.clone())).map(|()| self.link).map_err(|_| LinkError::Closed)
    }

    async fn refuse(self, reason: &str) -> Result<(), LinkError> {
        self.reply.send(Err(LinkError::Refused(reason.into()))).map_err(|_| LinkError::Closed)
    }
}

//! A plain event simulation of a sketch. Each customer is an object with an amount of work left, and has no phases.

use std::collections::{HashMap, VecDeque};

use fastrand::Rng;

use super::sketch::{Service, Sketch};

struct Customer {
    class: usize,
    work: f64,
    /// Whether a station without preemption has begun its service.
    has_server: bool,
    /// The trips that it is on, with their times of start.
    trips: Vec<(usize, f64)>,
}

#[derive(Default)]
struct Node {
    /// In the order of arrival, without the blocked ones.
    customers: Vec<Customer>,
    /// The classes of the customers that have finished here and wait for room elsewhere.
    held: Vec<usize>,
    /// Those that wait for room here, with the stations where they are.
    waiting: VecDeque<(usize, Customer)>,
}

/// Sums over a stretch of time.
#[derive(Default)]
pub struct Tally {
    pub time: f64,
    /// By station and class: the time present, the time served, the departures and the losses.
    pub sums: Vec<Vec<[f64; 4]>>,
    /// By trip: the time of each that was completed, or `None` for one that was not.
    pub trips: HashMap<usize, Vec<Option<f64>>>,
}

pub struct Simulation<'a> {
    sketch: &'a Sketch,
    rng: Rng,
    now: f64,
    nodes: Vec<Node>,
    tally: Tally,
}

fn exponential(rng: &mut Rng, rate: f64) -> f64 {
    -(1.0 - rng.f64()).ln() / rate
}

fn draw(rng: &mut Rng, service: Service) -> f64 {
    let erlang = |rng: &mut Rng, stages: u32, rate: f64| (0..stages).map(|_| exponential(rng, rate)).sum();
    let chance = rng.f64();
    match service {
        Service::Exponential { mean } => exponential(rng, 1.0 / mean),
        Service::Erlang { stages, mean } => erlang(rng, stages, f64::from(stages) / mean),
        Service::Hyperexponential { rates, first } => exponential(rng, rates[usize::from(chance >= first)]),
        Service::Coxian { rates, proceed } => {
            exponential(rng, rates[0]) + erlang(rng, (chance < proceed).into(), rates[1])
        }
        Service::Fitted { mean, scv } if scv >= 0.5 => {
            draw(rng, Service::Coxian { rates: [2.0 / mean, 1.0 / (mean * scv)], proceed: 0.5 / scv })
        }
        Service::Fitted { mean, scv } => {
            let k = (1.0 / scv).ceil();
            let fewer = (k * scv - (k * (1.0 + scv) - k * k * scv).sqrt()) / (1.0 + scv);
            erlang(rng, k as u32 - u32::from(chance < fewer), (k - fewer) / mean)
        }
    }
}

impl<'a> Simulation<'a> {
    pub fn new(sketch: &'a Sketch, seed: u64) -> Self {
        let nodes = sketch.stations.iter().map(|_| Node::default()).collect();
        let mut simulation = Self { sketch, rng: Rng::with_seed(seed), now: 0.0, nodes, tally: Tally::default() };
        let mut classes: Vec<_> = (0..sketch.classes.len()).collect();
        classes.sort_by_key(|&class| -sketch.classes[class].priority);
        for class in classes {
            (0..sketch.classes[class].population).for_each(|_| simulation.create(class));
        }
        simulation
    }

    pub fn run(&mut self, events: usize) -> Tally {
        self.tally = Tally::default();
        self.tally.sums = vec![vec![[0.0; 4]; self.sketch.classes.len()]; self.nodes.len()];
        let mut served = Vec::new();
        for _ in 0..events {
            served.clear();
            (0..self.nodes.len()).for_each(|station| self.list_served(station, &mut served));
            let (mut delay, mut arrival, mut completion) = (f64::INFINITY, None, None);
            for (class, of) in self.sketch.classes.iter().enumerate().filter(|(_, class)| class.population == 0) {
                let wait = exponential(&mut self.rng, of.rate);
                if wait < delay {
                    (delay, arrival) = (wait, Some(class));
                }
            }
            for &(station, index, speed) in &served {
                let wait = self.nodes[station].customers[index].work / speed;
                if wait < delay {
                    (delay, completion) = (wait, Some((station, index)));
                }
            }
            assert!(delay.is_finite(), "nothing can happen in\n{}", self.sketch);
            self.pass(delay, &served);
            match (completion, arrival) {
                (Some((station, index)), _) => self.complete(station, index),
                (None, class) => self.create(class.unwrap()),
            }
        }
        std::mem::take(&mut self.tally)
    }

    fn pass(&mut self, delay: f64, served: &[(usize, usize, f64)]) {
        self.now += delay;
        self.tally.time += delay;
        for (node, sums) in self.nodes.iter().zip(&mut self.tally.sums) {
            let classes = node.customers.iter().map(|customer| customer.class).chain(node.held.iter().copied());
            classes.for_each(|class| sums[class][0] += delay);
        }
        for &(station, index, speed) in served {
            let customer = &mut self.nodes[station].customers[index];
            customer.work -= speed * delay;
            self.tally.sums[station][customer.class][1] += speed * delay;
        }
    }

    fn working_servers(&self, station: usize) -> usize {
        self.sketch.stations[station].servers.map_or(usize::MAX, |servers| servers - self.nodes[station].held.len())
    }

    /// Adds the station, index and speed of each customer in service there.
    fn list_served(&self, station: usize, served: &mut Vec<(usize, usize, f64)>) {
        let (customers, servers) = (&self.nodes[station].customers, self.working_servers(station));
        let rank = |index: usize| (-self.sketch.classes[customers[index].class].priority, index);
        let speed = |index: usize| match self.sketch.stations[station].discipline {
            "processor-sharing" => (servers as f64 / customers.len() as f64).min(1.0),
            "lifo-preemptive" => f64::from(customers.len() - index <= servers),
            "priority-preemptive" => {
                f64::from((0..customers.len()).filter(|&other| rank(other) < rank(index)).count() < servers)
            }
            _ => f64::from(customers[index].has_server),
        };
        served.extend((0..customers.len()).map(|index| (station, index, speed(index))).filter(|entry| entry.2 > 0.0));
    }

    /// Gives a free server to a waiting customer, if there are both.
    fn assign_server(&mut self, station: usize) {
        let (servers, customers) = (self.working_servers(station), &mut self.nodes[station].customers);
        let mut waiting = (0..customers.len()).filter(|&index| !customers[index].has_server);
        let count = waiting.clone().count();
        if count > 0 && customers.len() - count < servers {
            let chosen = match self.sketch.stations[station].discipline {
                "lifo" => waiting.next_back(),
                "random" => waiting.nth(self.rng.usize(..count)),
                "priority" => waiting.min_by_key(|&index| -self.sketch.classes[customers[index].class].priority),
                _ => waiting.next(),
            };
            customers[chosen.unwrap()].has_server = true;
        }
    }

    fn is_full(&self, station: usize) -> bool {
        let node = &self.nodes[station];
        self.sketch.stations[station].capacity == Some(node.customers.len() + node.held.len())
    }

    fn create(&mut self, class: usize) {
        let customer = Customer { class, work: 0.0, has_server: false, trips: Vec::new() };
        self.arrive(customer, self.sketch.classes[class].entry);
    }

    /// Ends those of a customer's trips that lead to `place`.
    fn reach(&mut self, customer: &mut Customer, place: Option<usize>) {
        for (trip, start) in customer.trips.extract_if(.., |(trip, _)| self.sketch.trips[*trip].to == place) {
            self.tally.trips.entry(trip).or_default().push(Some(self.now - start));
        }
    }

    fn remove(&mut self, customer: Customer) {
        customer.trips.iter().for_each(|&(trip, _)| self.tally.trips.entry(trip).or_default().push(None));
    }

    fn arrive(&mut self, mut customer: Customer, station: usize) {
        if self.is_full(station) {
            self.tally.sums[station][customer.class][3] += 1.0;
            return self.remove(customer);
        }
        self.reach(&mut customer, Some(station));
        for (index, trip) in self.sketch.trips.iter().enumerate() {
            customer.trips.extend(((trip.class, trip.from) == (customer.class, station)).then_some((index, self.now)));
        }
        let work = draw(&mut self.rng, self.sketch.stations[station].services[customer.class]);
        self.nodes[station].customers.push(Customer { work, has_server: false, ..customer });
        self.assign_server(station);
    }

    fn complete(&mut self, station: usize, index: usize) {
        let mut customer = self.nodes[station].customers.remove(index);
        let class = &self.sketch.classes[customer.class];
        let route = &class.routes[station];
        let next = if self.rng.f64() < route[0].1 { route[0].0 } else { route[route.len() - 1].0 };
        if let Some(next) = next
            && self.is_full(next)
            && (class.population > 0 || self.sketch.stations[next].blocks)
        {
            self.nodes[station].held.push(customer.class);
            return self.nodes[next].waiting.push_back((station, customer));
        }
        self.leave(station, customer.class);
        if let Some(next) = next {
            self.arrive(customer, next);
        } else {
            self.reach(&mut customer, None);
            self.remove(customer);
        }
        self.unblock(station);
    }

    fn leave(&mut self, station: usize, class: usize) {
        self.tally.sums[station][class][2] += 1.0;
        self.assign_server(station);
    }

    fn unblock(&mut self, mut station: usize) {
        while !self.is_full(station)
            && let Some((sender, customer)) = self.nodes[station].waiting.pop_front()
        {
            let held = &mut self.nodes[sender].held;
            held.swap_remove(held.iter().position(|&class| class == customer.class).unwrap());
            self.leave(sender, customer.class);
            self.arrive(customer, station);
            station = sender;
        }
    }
}

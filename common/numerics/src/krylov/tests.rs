use std::convert::Infallible;
use std::ops::Range;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread;

use faer::linalg::solvers::Solve;
use faer::{Col, Mat};
use fastrand::Rng;
use num_complex::Complex64;

use super::{Method, Outcome, Plan, Reason, Scalar, System, solve};

const METHODS: [Method; 5] = [
    Method::Gmres { restart: 7 },
    Method::Gmres { restart: 200 },
    Method::BiCgStab,
    Method::Cgs,
    Method::Richardson { damping: 0.9 },
];

type Rows<T> = [Vec<(usize, T)>];

fn plan(method: Method) -> Plan {
    Plan { method, reduction: 1e-11, max_products: 20_000, stall: 1.0 }
}

fn product<T: Scalar>(rows: &Rows<T>, v: &[T]) -> Vec<T> {
    rows.iter().map(|row| row.iter().fold(T::ZERO, |sum, &(column, entry)| sum + entry * v[column])).collect()
}

fn distance<T: Scalar>(found: &[T], expected: &[T]) -> f64 {
    assert_eq!(found.len(), expected.len());
    let error: f64 = found.iter().zip(expected).map(|(&a, &b)| (a - b).modulus().powi(2)).sum();
    (error / expected.iter().map(|entry| entry.modulus().powi(2)).sum::<f64>()).sqrt()
}

/// One process's rows, with a channel to and from each process, itself included.
struct Share<'a, T> {
    rows: &'a Rows<T>,
    to: Vec<Sender<Vec<T>>>,
    from: Vec<Receiver<Vec<T>>>,
    sums: u64,
}

impl<T: Scalar> Share<'_, T> {
    fn gather(&self, own: &[T]) -> Vec<Vec<T>> {
        self.to.iter().for_each(|peer| peer.send(own.to_vec()).unwrap());
        self.from.iter().map(|peer| peer.recv().unwrap()).collect()
    }
}

impl<T: Scalar> System<T> for Share<'_, T> {
    type Error = Infallible;

    fn apply(&mut self, v: &[T], out: &mut [T]) -> Result<(), Infallible> {
        out.copy_from_slice(&product(self.rows, &self.gather(v).concat()));
        Ok(())
    }

    fn sum(&mut self, partial: &mut [T]) -> Result<(), Infallible> {
        self.sums += 1;
        let parts = self.gather(partial);
        for (i, total) in partial.iter_mut().enumerate() {
            *total = parts.iter().fold(T::ZERO, |sum, part| sum + part[i]);
        }
        Ok(())
    }

    fn observe(&mut self, _: u64, reduction: f64) {
        assert!(reduction.is_finite());
    }
}

fn solve_shared<T: Scalar>(rows: &Rows<T>, rhs: &[T], plan: &Plan, ranges: &[Range<usize>]) -> (Vec<T>, Outcome) {
    let share = |range: &Range<usize>| Share { rows: &rows[range.clone()], to: vec![], from: vec![], sums: 0 };
    let mut shares: Vec<_> = ranges.iter().map(share).collect();
    for sender in 0..ranges.len() {
        for receiver in 0..ranges.len() {
            let (to, from) = channel();
            shares[sender].to.push(to);
            shares[receiver].from.push(from);
        }
    }
    let results: Vec<_> = thread::scope(|scope| {
        let spawn = |(mut share, range): (_, &Range<usize>)| {
            let rhs = rhs[range.clone()].to_vec();
            scope.spawn(move || solve(&mut share, rhs, plan).unwrap())
        };
        let threads: Vec<_> = shares.into_iter().zip(ranges).map(spawn).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    });
    let outcome = results[0].1;
    assert!(results.iter().all(|result| result.1 == outcome));
    (results.into_iter().flat_map(|result| result.0).collect(), outcome)
}

/// Also returns the number of sums taken.
fn solve_counting<T: Scalar>(rows: &Rows<T>, rhs: &[T], plan: &Plan) -> (Vec<T>, Outcome, u64) {
    let (to, from) = channel();
    let mut share = Share { rows, to: vec![to], from: vec![from], sums: 0 };
    let (solution, outcome) = solve(&mut share, rhs.to_vec(), plan).unwrap();
    (solution, outcome, share.sums)
}

/// Solves, and checks what holds whatever the outcome.
fn solve_checked<T: Scalar>(rows: &Rows<T>, rhs: &[T], plan: &Plan) -> (Vec<T>, Outcome) {
    let (solution, outcome, _) = solve_counting(rows, rhs, plan);
    let reduction = distance(&product(rows, &solution), rhs);
    assert!(outcome.products <= plan.max_products && outcome.reduction <= 1.0, "{plan:?}: {outcome:?}");
    assert!((reduction - outcome.reduction).abs() <= 1e-9 + 1e-2 * reduction, "{plan:?}: {outcome:?}, {reduction}");
    (solution, outcome)
}

/// I - P^T for a random irreducible jump matrix P, with each entry of P multiplied by `weight`.
fn chain<T: Scalar>(size: usize, rng: &mut Rng, weight: impl Fn(&mut Rng) -> T) -> Vec<Vec<(usize, T)>> {
    let mut rows: Vec<_> = (0..size).map(|row| vec![(row, T::ONE)]).collect();
    for source in 0..size {
        let forward = 0.3 + 0.6 * rng.f64();
        rows[(source + 1) % size].push((source, -weight(rng) * forward));
        rows[rng.usize(..size)].push((source, -weight(rng) * (1.0 - forward)));
    }
    rows
}

fn real_problem(size: usize, weight: f64) -> (Vec<Vec<(usize, f64)>>, Vec<f64>) {
    let mut rng = Rng::with_seed(1);
    (chain(size, &mut rng, |_| weight), (0..size).map(|_| rng.f64() - 0.3).collect())
}

fn assert_matches_dense<T: Scalar>(rows: &Rows<T>, rhs: &[T]) {
    let size = rhs.len();
    let mut dense = Mat::<T>::zeros(size, size);
    for (i, row) in rows.iter().enumerate() {
        row.iter().for_each(|&(j, entry)| dense[(i, j)] += entry);
    }
    let expected: Vec<T> = dense.partial_piv_lu().solve(Col::from_fn(size, |i| rhs[i])).iter().copied().collect();
    for method in METHODS {
        let whole = solve_checked(rows, rhs, &plan(method));
        let shared = solve_shared(rows, rhs, &plan(method), &[0..17, 17..17, 17..size]);
        for (solution, outcome) in [whole, shared] {
            assert_eq!(outcome.reason, Reason::Converged, "{method:?}");
            assert!(distance(&solution, &expected) < 1e-8, "{method:?}");
        }
    }
}

#[test]
fn real_systems_match_a_dense_solve_whole_or_shared() {
    let (rows, rhs) = real_problem(90, 0.9);
    assert_matches_dense(&rows, &rhs);
}

#[test]
fn complex_systems_match_a_dense_solve_whole_or_shared() {
    let mut rng = Rng::with_seed(2);
    let rows = chain(90, &mut rng, |rng| Complex64::from_polar(0.95, rng.f64()));
    let rhs: Vec<_> = (0..90).map(|_| Complex64::new(rng.f64(), rng.f64() - 0.5)).collect();
    assert_matches_dense(&rows, &rhs);
}

#[test]
fn singular_consistent_systems_converge() {
    for size in [2, 3, 5, 300] {
        let (rows, start) = real_problem(size, 1.0);
        for method in METHODS {
            let (_, outcome) = solve_checked(&rows, &product(&rows, &start), &plan(method));
            assert_eq!(outcome.reason, Reason::Converged, "{method:?} on {size}");
        }
    }
}

#[test]
fn inconsistent_systems_end_with_their_progress() {
    for size in 3..70 {
        let (rows, start) = real_problem(size, 1.0);
        let rhs: Vec<_> = product(&rows, &start).iter().map(|entry| entry + 1e-7).collect();
        for method in METHODS {
            let (_, outcome) = solve_checked(&rows, &rhs, &plan(method));
            assert!(!matches!(outcome.reason, Reason::Converged | Reason::Exhausted), "{method:?}: {outcome:?}");
            assert!(outcome.reduction < 1e-4, "{method:?}: {outcome:?}");
        }
    }
}

#[test]
fn long_vectors_give_the_same_bits_on_any_number_of_threads() {
    let (rows, rhs) = real_problem(70_001, 0.1);
    for method in METHODS {
        let on = |threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| solve_checked(&rows, &rhs, &Plan { reduction: 1e-5, ..plan(method) }))
        };
        let alone = on(1);
        assert_eq!(alone.1.reason, Reason::Converged);
        assert!(alone == on(3), "{method:?}");
    }
}

#[test]
fn a_product_costs_about_one_sum() {
    let (rows, rhs) = real_problem(200, 0.9);
    for method in METHODS {
        let (_, outcome, sums) = solve_counting(&rows, &rhs, &plan(method));
        assert!(sums <= outcome.products * 8 / 7 + 3, "{method:?}: {sums} sums, {outcome:?}");
    }
}

#[test]
fn the_size_of_the_right_hand_side_does_not_matter() {
    let (rows, rhs) = real_problem(30, 0.5);
    for method in METHODS {
        let (expected, _) = solve_checked(&rows, &rhs, &plan(method));
        for scale in [1e-290, 1e-45, 1e45, 1e290] {
            let scaled: Vec<_> = rhs.iter().map(|entry| entry * scale).collect();
            let found: Vec<_> = solve_counting(&rows, &scaled, &plan(method)).0.iter().map(|y| y / scale).collect();
            assert!(distance(&found, &expected) < 1e-9, "{method:?} at {scale}");
        }
        let (solution, outcome, _) = solve_counting(&rows, &[0.0; 30], &plan(method));
        assert_eq!((solution, outcome.reason, outcome.products), (vec![0.0; 30], Reason::Converged, 0));
    }
}

#[test]
fn the_identity_takes_one_step() {
    let rows: Vec<_> = (0..3).map(|row| vec![(row, 1.0)]).collect();
    for method in [METHODS[0], Method::BiCgStab, Method::Cgs] {
        let (_, outcome) = solve_checked(&rows, &[1.0, 0.0, 0.0], &plan(method));
        assert!(outcome.reason == Reason::Converged && outcome.products <= 2, "{method:?}: {outcome:?}");
    }
}

#[test]
fn a_rotation_is_solved_despite_breakdown() {
    let rows = [vec![(1, 1.0)], vec![(0, -1.0)]];
    for method in [METHODS[0], Method::BiCgStab, Method::Cgs] {
        assert_eq!(solve_checked(&rows, &[1.0, 0.0], &plan(method)).1.reason, Reason::Converged, "{method:?}");
    }
}

#[test]
fn useless_matrices_leave_zero() {
    for entry in [0.0, f64::NAN, f64::INFINITY] {
        for method in METHODS {
            let (solution, outcome, _) = solve_counting(&[vec![(0, entry)]], &[1.0], &plan(method));
            assert!(solution == [0.0] && outcome.reason != Reason::Converged, "{method:?}: {outcome:?}");
        }
    }
    let (solution, outcome) = solve_checked(&[vec![(0, 5.0)]], &[1.0], &plan(METHODS[4]));
    assert_eq!((solution, outcome.reason), (vec![0.0], Reason::Diverged));
}

#[test]
fn limits_return_the_progress_made() {
    let (rows, rhs) = real_problem(200, 0.6);
    for method in METHODS {
        let (_, outcome) = solve_checked(&rows, &rhs, &Plan { max_products: 17, ..plan(method) });
        assert!(outcome.reason == Reason::Exhausted && outcome.reduction < 1.0, "{method:?}: {outcome:?}");
    }
    let (_, outcome) = solve_checked(&rows, &rhs, &Plan { stall: 1e-3, ..plan(METHODS[0]) });
    assert!(outcome.reason == Reason::Stalled && outcome.products == 7 && outcome.reduction < 1.0);
}

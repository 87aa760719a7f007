use super::*;
use crate::testing::{Sketch, assert_close, on_team};

/// Large enough for several slabs and tiles. With `rates`, that many distinct ones; else too many to code.
fn large(rates: Option<u32>) -> Sketch {
    let mut random = fastrand::Rng::with_seed(7);
    let mut sketch = Sketch::random(&mut random, 60_000, 6, 20_000);
    sketch.edges.iter_mut().for_each(|edge| edge.2 = rates.map_or(edge.2, |rates| f64::from(random.u32(1..=rates))));
    sketch
}

fn value(state: usize) -> f64 {
    1.0 + (state % 101) as f64
}

#[test]
fn products_with_the_matrix_and_its_transpose_match_the_list_of_transitions() {
    for (sketch, size, threads) in
        [(large(Some(9)), 1, 3), (large(None), 1, 1), (large(Some(9)), 3, 1), (regular(), 2, 2)]
    {
        let (mut inflow, mut outflow) = (vec![0.0; sketch.states], vec![0.0; sketch.states]);
        for &(from, to, rate) in &sketch.edges {
            inflow[to] += rate * value(from);
            outflow[from] += rate * value(to);
        }
        let found = sketch.join(on_team(size, threads, |team| {
            let matrix = sketch.share(team).matrix;
            let x: Vec<f64> = sketch.states_of(team.rank(), size).into_iter().map(value).collect();
            let transposed = matrix.transpose(team).unwrap().product(team, &x).unwrap();
            let sums = matrix.column_sums(team, |_| true).unwrap();
            matrix.product(team, &x).unwrap().into_iter().zip(transposed).zip(sums).collect()
        }));
        for (state, (((product, transposed), sum), rate)) in found.into_iter().zip(sketch.exit_rates()).enumerate() {
            assert_close(product, inflow[state], 1e-14);
            assert_close(transposed, outflow[state], 1e-14);
            assert_close(sum, rate, 1e-14);
        }
    }
}

/// A grid, whose diagonals fill their slices.
fn regular() -> Sketch {
    let queue = |states| Sketch::birth_death(states, |_| 1.0, |n| (1 + n / 20) as f64);
    queue(700).beside(&queue(333))
}

/// Sweeps the rows one by one with checked indexing: backwards through U, or forwards through L and R.
fn safe_sweep(matrix: &Matrix, swept: &mut [f64], old: Option<&[f64]>, factor: f64) {
    let mut order: Vec<usize> = (0..matrix.rows).collect();
    let parts = match old {
        Some(_) => vec![Part::InnerLower, Part::Lower, Part::Cross],
        None => {
            order.reverse();
            vec![Part::InnerUpper, Part::Upper]
        }
    };
    for row in order {
        let (slab, slice, lane) = (&matrix.slabs[row / SLAB_ROWS], row % SLAB_ROWS / SLICE, row % SLICE);
        let bounds = [&slab.starts[slice].parts[..], &slab.starts[slice + 1].parts[..1]].concat();
        for &part in &parts {
            let diagonals = &slab.diagonals[bounds[part as usize] as usize..bounds[part as usize + 1] as usize];
            for diagonal in diagonals.iter().filter(|diagonal| diagonal.mask() >> lane & 1 != 0) {
                let from = old.filter(|_| matches!(part, Part::Cross)).unwrap_or(swept)[diagonal.column(lane)];
                swept[row] += factor * slab.rates[diagonal.code()] * from;
            }
        }
    }
}

/// The unsafe kernel against the safe sweep. A thread that read a place too early would be far off.
#[test]
fn sweeps_on_several_threads_equal_the_safe_sweep() {
    for (sketch, threads) in [(large(Some(9)), 4), (large(None), 2), (large(Some(9)), 1), (regular(), 3)] {
        on_team(1, threads, |team| {
            let matrix = sketch.share(team).matrix;
            assert!(matrix.waves.len() > 1 || matrix.waves[0].tiles.len() == threads);
            let start: Vec<f64> = (0..matrix.rows).map(value).collect();
            let (mut upper, mut lower) = (start.clone(), start.clone());
            safe_sweep(&matrix, &mut upper, None, 0.01);
            safe_sweep(&matrix, &mut lower, Some(&upper), 0.01);

            let rule = Linear { factors: &vec![0.02; matrix.rows], omega: 0.5 };
            let [mut fresh, mut old] = [(); 2].map(|()| Padded::zeros(team, &matrix).unwrap());
            matrix.backward(None, &mut old, &rule, |rows, own| own.copy_from_slice(&start[rows])).unwrap();
            let vectors = (&mut fresh, &mut old, &mut vec![(); matrix.rows][..]);
            let fill = |strip: Strip<f64, ()>| strip.fresh.copy_from_slice(&start[strip.rows]);
            matrix.forward(team, Reads::LowerAndCross, vectors, &rule, fill, |_| {}).unwrap();
            for (fast, safe) in old.iter().zip(&upper).chain(fresh.iter().zip(&lower)) {
                assert_close(*fast, *safe, 1e-13);
            }
        });
    }
}

#[test]
fn a_column_outside_the_matrix_is_refused() {
    let mut collector = Collector::new(3);
    collector.push(1, 3, 1.0);
    assert!(Matrix::new(3, vec![collector], Halo::default()).is_err());
}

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
    for (sketch, size, threads) in [(large(Some(9)), 1, 3), (large(None), 1, 1), (large(Some(9)), 3, 1)] {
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

/// The unsafe kernel against checked indexing on one thread. Equal bits show that no thread read a place too early.
#[test]
fn sweeps_on_several_threads_equal_the_safe_sweep() {
    for (sketch, threads) in [(large(Some(9)), 4), (large(None), 2), (large(Some(9)), 1)] {
        on_team(1, threads, |team| {
            let matrix = sketch.share(team).matrix;
            assert!(matrix.waves.len() > 1 || matrix.waves[0].tiles.len() == threads);
            let rows = matrix.rows;
            let finish = |row: usize, sum: f64, old: f64| value(row) + 0.01 * (sum + old);
            let mut safe: Vec<f64> = (0..2 * rows).map(value).collect();
            let mut fast = safe.clone();
            let mut sweep = |row: usize, part: usize, place: usize| {
                let slab = &matrix.slabs[row / SLAB_ROWS];
                let entries = slab.parts(row % SLAB_ROWS)[part].clone();
                let sum = entries.fold(0.0, |sum, entry| sum + safe[slab.columns[entry] as usize] * slab.rate(entry));
                safe[place] = finish(row, sum, safe[rows + row]);
            };
            (0..rows).rev().for_each(|row| sweep(row, 1, rows + row));
            (0..rows).for_each(|row| sweep(row, 0, row));
            let rule = rate_sum(|row, sum, old, (): &mut ()| finish(row, sum, old));
            matrix.backward(None, &mut fast, &rule).unwrap();
            matrix.forward(None, &mut fast, &mut vec![(); rows], &rule).unwrap();
            assert!(fast == safe);
        });
    }
}

#[test]
fn a_column_outside_the_matrix_is_refused() {
    let mut collector = Collector::new(3);
    collector.push(1, 3, 1.0);
    assert!(Matrix::new(3, vec![collector], Halo::default()).is_err());
}

//! Packing states into words.

use super::random::Random;
use super::{ints, pack};
use crate::{Field, Layout};

#[test]
fn packing_is_reversible_and_keeps_the_order() {
    for seed in 0..200 {
        let mut random = Random::new(seed);
        let mut order: Vec<_> = (0..random.variables.len()).collect();
        random.rng.shuffle(&mut order);
        let layout = Layout::new(&random.variables, &order);
        let key = |values: &[i32]| order.iter().map(|&variable| values[variable]).collect::<Vec<_>>();
        for _ in 0..20 {
            let states = [random.state(), random.state()];
            let packed = pack(&layout, &states);
            let (a, b) = packed.split_at(layout.words());
            assert_eq!(layout.unpack(a), states[0]);
            assert_eq!(a.cmp(b), key(&states[0]).cmp(&key(&states[1])));
            assert!(a.iter().enumerate().all(|(word, bits)| bits.unbounded_shr(layout.bits_in(word)) == 0));
        }
    }
}

#[test]
fn fields_fill_the_last_word_first() {
    let whole = (i32::MIN, i32::MAX);
    let layout = Layout::declared(&ints(&[(1, 5), (7, 7), whole, whole]));
    assert_eq!((layout.words(), layout.bits_in(0), layout.bits_in(1)), (2, 3, 64));
    assert_eq!(layout.field(0), Field { word: 0, shift: 0, bits: 3 });
    assert_eq!(layout.field(1).bits, 0);
    assert_eq!(layout.field(2), Field { word: 1, shift: 32, bits: 32 });
    assert_eq!(Layout::declared(&[]).words(), 1);
}
